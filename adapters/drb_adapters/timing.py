"""The one scheduler: when each instruction starts, and how long each qubit waits.

An instruction starts as soon as its qubits are free. So a barrier, which takes no time, makes its
qubits wait for each other. The final measurement waits for all.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drb_adapters.program import BARRIER, DELAY, Instruction, Program
from drb_schemas.device import Device

Integers = NDArray[np.int64]

TICKS_PER_SECOND = 10**12
"""Whole picoseconds add up exactly, so equal waits are found equal."""


def start_times(
    resources: Sequence[Sequence[Hashable]],
    lengths: Sequence[int],
    order: NDArray[np.integer] | None = None,
    *,
    postpone: Callable[[int, int], int] | None = None,
) -> Integers:
    """When each task of `order` starts: as soon as the earlier ones have released its resources.

    Task k holds `resources[k]`, usually qubits, for `lengths[k]` in any unit. By default each task
    runs once, in turn. For a task on several resources, `postpone(k, earliest)` may name a later
    start.
    """
    free_at: dict[Hashable, int] = defaultdict(int)
    starts = []
    for task in range(len(lengths)) if order is None else order.tolist():
        held = resources[task]
        if len(held) == 1:
            # Most tasks are one-qubit gates, and this branch is several times quicker.
            start = free_at[held[0]]
            free_at[held[0]] = start + lengths[task]
        else:
            start = max(map(free_at.__getitem__, held), default=0)
            if postpone is not None:
                start = postpone(task, start)
            end = start + lengths[task]
            for resource in held:
                free_at[resource] = end
        starts.append(start)
    return np.array(starts, dtype=np.int64)


def duration_ticks(device: Device, instruction: Instruction) -> int:
    """How long a gate, a delay or a barrier lasts, by the device's durations."""
    if instruction.name == BARRIER:
        return 0
    if instruction.name == DELAY:
        return round(instruction.parameters[0] * TICKS_PER_SECOND)
    return round(device.duration(instruction.name, instruction.qubits) * TICKS_PER_SECOND)


class Waits(NamedTuple):
    """Every stretch in which a qubit has no instruction, by qubit and then by time."""

    qubits: Integers
    """Hardware indices."""
    before: Integers
    """The position in `Program.order` of what ends the wait; `len(order)` for the measurement."""
    ticks: Integers


@dataclass(frozen=True, eq=False)
class Timing:
    """A program's times in ticks, with one entry for each of `program.order`."""

    program: Program
    starts: Integers
    ends: Integers

    @property
    def total(self) -> int:
        """When the measurement starts."""
        return int(self.ends.max(initial=0))

    def waits(self) -> Waits:
        """The time that qubits spend waiting for others. A `delay` is an instruction, no wait."""
        positions, qubits = _operands(self.program)
        by_qubit = np.argsort(qubits, kind="stable")
        positions, qubits = positions[by_qubit], qubits[by_qubit]
        free_since = np.roll(np.append(self.ends, self.total)[positions], 1)
        is_first_on_qubit = np.diff(qubits, prepend=-1) != 0
        free_since[is_first_on_qubit] = 0
        ticks = np.append(self.starts, self.total)[positions] - free_since
        waited = ticks > 0
        return Waits(qubits[waited], positions[waited], ticks[waited])


def program_timing(device: Device, program: Program) -> Timing:
    """The times of a program, as the gate-level simulators play it."""
    lengths = [duration_ticks(device, instruction) for instruction in program.instructions]
    qubits = [instruction.qubits for instruction in program.instructions]
    starts = start_times(qubits, lengths, program.order)
    return Timing(program, starts, starts + np.array(lengths, dtype=np.int64)[program.order])


def _operands(program: Program) -> tuple[Integers, Integers]:
    """The position and the qubit of every operand, with the measurement as a last barrier."""
    sites = [instruction.qubits for instruction in program.instructions] + [program.qubits]
    order = np.append(program.order, len(sites) - 1)
    table = np.array([qubit for site in sites for qubit in site], dtype=np.int64)
    widths = np.array([len(site) for site in sites])
    counts = widths[order]
    positions = np.repeat(np.arange(len(order)), counts)
    offsets = np.cumsum(widths)[order] - np.cumsum(counts)
    return positions, table[np.arange(len(positions)) + offsets[positions]]
