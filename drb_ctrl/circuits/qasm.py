"""OpenQASM 3 out: one statement a line, native gates only, a barrier after each step."""

import re

import numpy as np

from drb_ctrl.core.natives import Word
from drb_ctrl.core.ops import ANGLE_UNIT, LAYER, NATIVE, PAIR, RZ, STEP, Ops, is_barrier, join
from drb_ctrl.core.register import Register
from drb_schemas.device import Device
from drb_schemas.gates import format_call


def _definitions(device: Device) -> str:
    """The native gates that `stdgates.inc` lacks, each after the gates that it is made of."""
    lines: dict[str, str] = {}

    def define(name: str) -> None:
        gate = device.gates.get(name)
        if gate is None or gate.body is None or name in lines:
            return
        for part in re.findall(r"(?:^|; )(\w+)", gate.body):
            define(part)
        parameters = f"({', '.join(gate.parameters)})" if gate.parameters else ""
        qubits = ", ".join("ab"[: gate.num_qubits])
        lines[name] = f"gate {name}{parameters} {qubits} {{ {gate.body} }}\n"

    for name in device.native_gates:
        define(name)
    return "".join(lines.values())


class Writer:
    """Writes a register's circuits. Bit `c[k]` reads the register's qubit k."""

    def __init__(self, register: Register, *, declare_register: bool = False) -> None:
        self._register = register
        device, size = register.device, register.size
        names = [f"q[{k}]" if declare_register else f"${k}" for k in register.hardware]
        self._names = names
        declaration = f"qubit[{max(register.hardware) + 1}] q;\n" if declare_register else ""
        self._head = (
            f'OPENQASM 3.0;\ninclude "stdgates.inc";\n{_definitions(device)}'
            f"{declaration}bit[{size}] c;\n"
        )
        self._tail = "".join(f"c[{k}] = measure {name};\n" for k, name in enumerate(names))

        idle = [gate for gate in register.natives if gate.clifford == 0 and not gate.parameters]
        words: dict[int, Word] = dict(enumerate(register.words)) | {0: tuple(idle[:1])}
        words |= {code: (gate,) for code, gate in enumerate(register.natives, NATIVE)}
        self._lines = np.full((NATIVE + len(register.natives), size), "", dtype=object)
        self._takes_time = np.zeros(len(self._lines), dtype=bool)
        self._takes_time[[PAIR, RZ]] = True, register.z_rotation not in register.virtual
        for code, word in words.items():
            calls = [format_call(gate.name, gate.parameters) for gate in word]
            self._lines[code] = ["".join(f"{call} {name};\n" for call in calls) for name in names]
            self._takes_time[code] = any(gate.name not in register.virtual for gate in word)
        self._lines[[STEP, LAYER]] = f"barrier {', '.join(names)};\n"
        self._pairs = {
            (a, b): f"{format_call(gate, device.gates[gate].clifford_candidates()[0])} "
            f"{names[a]}, {names[b]};\n"
            for (a, b), gate in register.arc_gates.items()
        }
        pulse = max(
            device.duration(gate, (qubit,))
            for gate in device.one_qubit_gates
            for qubit in register.hardware
        )
        self._wait = "".join(f"delay[{pulse * 1e9:.12g}ns] {name};\n" for name in names)

    def program(self, preparation: Ops, core: Ops, measurement: Ops) -> str:
        """The whole program. A step of the core with no pulse waits for the length of one."""
        ops = join([preparation, np.array([[LAYER, 0, 0]], dtype=np.int32), core, measurement])
        codes = ops[:, 0]
        lines = self._lines[codes, ops[:, 1]]
        pairs, turns = np.flatnonzero(codes == PAIR), np.flatnonzero(codes == RZ)
        lines[pairs] = [self._pairs[a, b] for a, b in ops[pairs, 1:].tolist()]
        lines[turns] = [
            f"{self._register.z_rotation}({word * ANGLE_UNIT!r}) {self._names[qubit]};\n"
            for qubit, word in ops[turns, 1:].tolist()
        ]
        ends = np.flatnonzero(is_barrier(core))
        pulses = np.diff(np.cumsum(self._takes_time[core[:, 0]])[ends], prepend=0)
        lines[len(preparation) + 1 + ends[pulses == 0]] = self._wait + self._lines[STEP, 0]
        return "".join([self._head, *lines.tolist(), self._tail])
