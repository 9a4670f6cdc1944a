import numpy as np
import pytest
from qiskit import qasm3

from drb_ctrl import Experiment
from drb_ctrl.circuits.builder import Builder
from tests.support import make_device

CASES = {
    "idle steps": ({}, {"qubits": "Q2", "one_qubit_gates": ["s", "sx"]}),
    "free angles": ({}, {"layers": "universal", "qubits": "Q1,Q0"}),
    "mirror": ({}, {"protocol": "mirror", "layers": "two-step"}),
    "defined gates": ({"one_qubit_gates": ["id", "sx", "sy"], "two_qubit_gate": "rzz"}, {}),
    "directed": ({"directed": True, "two_qubit_gate": "cx"}, {"qubits": "Q2,Q1"}),
}


@pytest.mark.parametrize("case", CASES)
def test_the_program_is_what_qiskit_reads_in_the_text(case):
    device, settings = CASES[case]
    experiment = Experiment(seed=1, depths=[0], force=True, declare_register=True, **settings)
    builder = Builder(make_device(3, **device), experiment)
    protocol = builder.protocols[0]
    target = np.zeros(protocol.register.size, dtype=np.uint8)
    drawn = protocol.circuit(8, target, np.random.default_rng(1))
    parts = (drawn.preparation, drawn.core, drawn.measurement)
    program = builder.writer.table.program(*parts)
    parsed = qasm3.loads(builder.writer.program(*parts))

    theirs = [item for item in parsed.data if item.name != "measure"]
    for ours, item in zip(program, theirs, strict=True):
        qubits = tuple(parsed.find_bit(qubit).index for qubit in item.qubits)
        if item.name == "u" and not any(item.params):
            # This is how Qiskit reads an id.
            assert (ours.name, ours.qubits) == ("id", qubits)
            continue
        assert (ours.name, ours.qubits) == (item.name, qubits)
        unit = {"ns": 1e-9}[item.operation.unit] if item.name == "delay" else 1
        assert ours.parameters == pytest.approx([unit * value for value in item.params], rel=1e-9)
    read = [parsed.find_bit(item.qubits[0]).index for item in parsed.data if item.name == "measure"]
    assert list(program.measured) == read
    assert len(set(program.instructions)) == len(program.instructions)
    if case == "idle steps":
        assert "delay" in parsed.count_ops()
