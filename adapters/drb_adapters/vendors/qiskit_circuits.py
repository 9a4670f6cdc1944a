"""A program as a Qiskit circuit, gate for gate. No transpiler touches it."""

from typing import Any

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Barrier, CircuitInstruction, Delay, Gate
from qiskit.circuit.library import UGate, UnitaryGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator

from drb_adapters.program import BARRIER, DELAY, Instruction, Program
from drb_adapters.timing import TICKS_PER_SECOND, program_timing
from drb_schemas.device import Device
from drb_schemas.errors import InputError
from drb_schemas.gates import format_call, same_up_to_phase

REGISTER = "c"

_STANDARD = get_standard_gate_name_mapping()


class Translator:
    """`$k` becomes qubit k. With a `target`, whatever it does not support is refused.

    With `pad_idles`, each wait for another qubit becomes a delay, since Aer relaxes only those.
    """

    def __init__(self, device: Device, target: Any, *, pad_idles: bool) -> None:
        self._device, self._target, self._pad_idles = device, target, pad_idles
        self._dt: float | None = getattr(target, "dt", None)

    def circuit(self, program: Program) -> Any:
        """The circuit, with `c[k]` in bit k of its one register."""
        wires = QuantumRegister(program.qubits[-1] + 1, "q")
        circuit = QuantumCircuit(wires, ClassicalRegister(len(program.measured), REGISTER))
        instructions = [*program.instructions, Instruction(BARRIER, program.qubits)]
        table = [
            CircuitInstruction(self._operation(item), [wires[q] for q in item.qubits])
            for item in instructions
        ]
        delays = self._idle_delays(program) if self._pad_idles else {}
        for position, index in enumerate([*program.order.tolist(), -1]):
            for qubit, delay in delays.get(position, ()):
                circuit.append(delay, [qubit], copy=False)
            circuit.append(table[index], copy=False)
        for bit, qubit in enumerate(program.measured):
            self._supported(_STANDARD["measure"], "measure", (qubit,))
            circuit.measure(qubit, bit)
        return circuit

    def _idle_delays(self, program: Program) -> dict[int, list[tuple[int, Any]]]:
        """By position in the program, the qubits that wait before it, each with its delay."""
        waits = program_timing(self._device, program).waits()
        delays: dict[int, list[tuple[int, Any]]] = {}
        columns = (waits.before.tolist(), waits.qubits.tolist(), waits.ticks.tolist())
        for position, qubit, ticks in zip(*columns, strict=True):
            delay = self._delay(ticks / TICKS_PER_SECOND)
            delays.setdefault(position, []).append((qubit, delay))
        return delays

    def _delay(self, seconds: float) -> Any:
        if not self._dt:
            return Delay(seconds, "s")
        grid = self._target.pulse_alignment or 1
        return Delay(grid * round(seconds / self._dt / grid), "dt")

    def _operation(self, instruction: Instruction) -> Any:
        name, qubits, parameters = instruction.name, instruction.qubits, instruction.parameters
        if name == BARRIER:
            return Barrier(len(qubits))
        if name == DELAY:
            return self._supported(self._delay(parameters[0]), name, qubits)
        matrix = self._device.gates[name].matrix(*parameters)
        unitary = Operator(matrix).reverse_qargs().data
        for gate in self._namesakes(name, parameters):
            if self._allows(gate, qubits) and same_up_to_phase(Operator(gate).data, unitary):
                return gate
        call = format_call(name, parameters)
        return self._supported(UnitaryGate(unitary, label=name), call, qubits)

    def _namesakes(self, name: str, parameters: tuple[float, ...]) -> list[Any]:
        """Qiskit's gates that may be the same as ours."""
        known = [_STANDARD.get(name)]
        if self._target is not None and name in self._target.operation_names:
            known.append(self._target.operation_from_name(name))
        gates = [g for g in known if isinstance(g, Gate) and len(g.params) == len(parameters)]
        if parameters:
            gates = [gate.to_mutable() for gate in gates]
            for gate in gates:
                gate.params = list(parameters)
        return [*gates, UGate(*parameters)] if name == "u3" else gates

    def _allows(self, operation: Any, qubits: tuple[int, ...]) -> bool:
        return self._target is None or self._target.instruction_supported(operation.name, qubits)

    def _supported(self, operation: Any, call: str, qubits: tuple[int, ...]) -> Any:
        if not self._allows(operation, qubits):
            raise InputError(
                f"The Qiskit backend has no {call} on {', '.join(f'${q}' for q in qubits)}. "
                "Make the device file from this backend, with drb device import or "
                "drb_ctrl.import_device."
            )
        return operation
