"""What a device plays for each row of a circuit. The OpenQASM writer and theory both ask here."""

from itertools import chain

import numpy as np
from numpy.typing import NDArray

from drb_adapters.program import BARRIER, DELAY, Instruction, Program
from drb_ctrl.core.ops import ANGLE_UNIT, LAYER, NATIVE, PAIR, RZ, Ops, as_ops, is_barrier, join
from drb_ctrl.core.register import Register


class InstructionTable:
    """A register's rows as native instructions, with a barrier on all qubits after each step.

    A step of the core with no pulse waits for the length of one.
    """

    def __init__(self, register: Register) -> None:
        self.register = register
        self.instructions: list[Instruction] = []
        """Each once, except Z rotations by a free angle, which are each circuit's own."""
        self.entries: list[tuple[int, ...]] = []
        """All that one row can play, as indices into `instructions`."""
        self._takes_time = np.zeros(NATIVE + len(register.natives), dtype=bool)
        self._takes_time[PAIR] = True
        self._takes_time[RZ] = register.z_rotation not in register.virtual
        self._by_code = np.zeros((len(self._takes_time), register.size), dtype=np.intp)
        self._add_one_qubit_gates()

        device = register.device
        self._by_arc = {}
        for arc, name in register.arc_gates.items():
            angles = device.gates[name].clifford_candidates()[0]
            gate = self._add_instruction(Instruction(name, register.site(*arc), angles))
            self._by_arc[arc] = self._add_entry(gate)

        barrier = self._add_instruction(Instruction(BARRIER, register.hardware))
        sites = [(qubit,) for qubit in register.hardware]
        pulse = max(device.duration(name, s) for name in device.one_qubit_gates for s in sites)
        delays = [self._add_instruction(Instruction(DELAY, site, (pulse,))) for site in sites]
        self._end_of_step = self._add_entry(barrier)
        self._end_of_idle_step = self._add_entry(*delays, barrier)

    def _add_instruction(self, instruction: Instruction) -> int:
        self.instructions.append(instruction)
        return len(self.instructions) - 1

    def _add_entry(self, *indices: int) -> int:
        self.entries.append(indices)
        return len(self.entries) - 1

    def _add_one_qubit_gates(self) -> None:
        register = self.register
        words = dict(enumerate(register.words))
        idles = [gate for gate in register.natives if gate.clifford == 0 and not gate.parameters]
        words[0] = tuple(idles[:1])
        words |= {code: (gate,) for code, gate in enumerate(register.natives, NATIVE)}
        for code, word in words.items():
            self._takes_time[code] = register.word_pulses(word) > 0
        for position, qubit in enumerate(register.hardware):
            indices = {
                gate: self._add_instruction(Instruction(gate.name, (qubit,), gate.parameters))
                for gate in register.natives
            }
            for code, word in words.items():
                self._by_code[code, position] = self._add_entry(*(indices[gate] for gate in word))

    def look_up(
        self, preparation: Ops, core: Ops, measurement: Ops
    ) -> tuple[NDArray[np.intp], list[Instruction]]:
        """Each row's entry, with a barrier after the preparation, and the Z rotations.

        The k-th Z rotation has the entry `len(entries) + k`.
        """
        ops = join([preparation, as_ops([LAYER, 0, 0]), core, measurement])
        codes = ops[:, 0]
        entries = self._by_code[codes, ops[:, 1]]
        is_pair, is_rotation = codes == PAIR, codes == RZ
        entries[is_pair] = [self._by_arc[a, b] for a, b in ops[is_pair, 1:].tolist()]
        rotations = [
            Instruction(str(self.register.z_rotation), self.register.site(a), (b * ANGLE_UNIT,))
            for a, b in ops[is_rotation, 1:].tolist()
        ]
        entries[is_rotation] = len(self.entries) + np.arange(len(rotations))
        entries[is_barrier(ops)] = self._end_of_step
        ends = np.flatnonzero(is_barrier(core))
        pulses = np.diff(np.cumsum(self._takes_time[core[:, 0]])[ends], prepend=0)
        entries[len(preparation) + 1 + ends[pulses == 0]] = self._end_of_idle_step
        return entries, rotations

    def program(self, preparation: Ops, core: Ops, measurement: Ops) -> Program:
        """The circuit as a backend would receive it. Bit k reads the register's qubit k."""
        rows, rotations = self.look_up(preparation, core, measurement)
        distinct = dict.fromkeys(rotations)
        indices = {rotation: k for k, rotation in enumerate(distinct, len(self.instructions))}
        instructions = [*self.instructions, *distinct]
        entries = self.entries + [(indices[rotation],) for rotation in rotations]
        played = np.fromiter(chain.from_iterable(entries[row] for row in rows.tolist()), np.intp)
        used, order = np.unique(played, return_inverse=True)
        return Program(
            tuple(instructions[k] for k in used.tolist()),
            order.astype(np.uint32),
            self.register.hardware,
        )
