import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.transpiler import InstructionDurations, PassManager
from qiskit.transpiler.passes import ASAPScheduleAnalysis

from drb_adapters.program import BARRIER, DELAY, Instruction, Program
from drb_adapters.timing import program_timing, start_times
from drb_schemas.device import Device

NANOSECONDS = {"sx": 30, "rz": 0, "cz": 70}
DEVICE = Device(
    qubits=5,
    edges="all",
    one_qubit_gates=("rz", "sx"),
    two_qubit_gate="cz",
    durations={name: f"{length} ns" for name, length in NANOSECONDS.items()},
)


def program_of(instructions, measured):
    table = list(dict.fromkeys(instructions))
    order = np.array([table.index(item) for item in instructions], dtype=np.uint32)
    return Program(tuple(table), order, measured)


def random_program(seed):
    rng = np.random.default_rng(seed)
    kinds = [("sx", 1, ()), ("rz", 1, (0.5,)), ("cz", 2, ()), (BARRIER, 3, ()), (DELAY, 1, (9e-9,))]
    instructions = []
    for kind in rng.integers(len(kinds), size=200):
        name, width, parameters = kinds[kind]
        instructions.append(
            Instruction(name, tuple(rng.permutation(5)[:width].tolist()), parameters)
        )
    return program_of(instructions, (0, 1, 2, 3, 4))


@pytest.mark.parametrize("seed", range(3))
def test_instructions_start_when_qiskits_scheduler_starts_them(seed):
    program, circuit = random_program(seed), QuantumCircuit(5)
    for item in program:
        parameters = (9,) if item.name == DELAY else item.parameters
        getattr(circuit, item.name)(*parameters, *item.qubits)
    durations = InstructionDurations([(name, None, ns) for name, ns in NANOSECONDS.items()], 1e-9)
    manager = PassManager([ASAPScheduleAnalysis(durations)])
    manager.run(circuit)
    theirs = [
        (node.name, tuple(circuit.find_bit(qubit).index for qubit in node.qargs), 1000 * start)
        for node, start in manager.property_set["node_start_time"].items()
    ]
    starts = program_timing(DEVICE, program).starts.tolist()
    ours = [(item.name, item.qubits, start) for item, start in zip(program, starts, strict=True)]
    assert sorted(ours) == sorted(theirs)


@pytest.mark.parametrize("seed", range(3))
def test_each_qubits_instructions_and_waits_fill_the_whole_time(seed):
    program = random_program(seed)
    timing = program_timing(DEVICE, program)
    waits = timing.waits()
    for qubit in range(5):
        busy = (timing.ends - timing.starts)[[qubit in item.qubits for item in program]].sum()
        assert busy + waits.ticks[waits.qubits == qubit].sum() == timing.total


def test_a_wait_names_its_qubit_and_what_ends_it():
    gates = [Instruction("sx", (1,)), Instruction("cz", (1, 3)), Instruction("sx", (3,))]
    waits = program_timing(DEVICE, program_of(gates, (1, 3, 4))).waits()
    assert np.transpose(waits).tolist() == [[1, 3, 30_000], [3, 1, 30_000], [4, 3, 130_000]]


def test_a_program_of_measurements_alone_takes_no_time():
    timing = program_timing(DEVICE, program_of([], (0, 1)))
    assert (timing.total, len(timing.waits().ticks)) == (0, 0)


def test_a_postponed_task_holds_up_those_after_it():
    starts = start_times([(0,), (0, 1), (1,), (2,)], [1] * 4, postpone=lambda _, start: start + 5)
    assert starts.tolist() == [0, 6, 7, 0]
