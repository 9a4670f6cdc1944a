"""A stored circuit's gates: when each acts, and in which part and layer.

Barriers cut a program into steps, and the design records how many steps the preparation and each
layer take. Version-1 folders record none, so their parts are read from the OpenQASM.
"""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drb_adapters.program import BARRIER, Program
from drb_adapters.qasm import Reader
from drb_adapters.qasm.limits import ProgramLimits
from drb_adapters.timing import Timing, program_timing
from drb_ctrl.core.design import CircuitRow, Design
from drb_schemas.device import Device
from drb_schemas.errors import InputError
from drb_schemas.layers import Steps

Integers = NDArray[np.int64]

PREPARATION, CORE, MEASUREMENT = range(3)

# The checksum shows that the text is our own, so a controller's limits have no part here.
_NO_LIMITS = ProgramLimits(
    characters=sys.maxsize, statements=sys.maxsize, distinct_statements=sys.maxsize
)


@dataclass(frozen=True)
class LayeredCircuit:
    """Every array has one entry for each of `program.order`. A barrier is in the step it ends."""

    program: Program
    timing: Timing
    parts: Integers
    """`PREPARATION`, `CORE` or `MEASUREMENT`."""
    layers: Integers | None
    """From 0 in the core, and −1 outside. None if a version-1 layer takes several steps."""


def read_circuits(design: Design, rows: Iterable[CircuitRow]) -> Iterator[LayeredCircuit]:
    """Some of a design's circuits, one at a time."""
    reader = Reader(design.device, _NO_LIMITS)
    for row in rows:
        program = reader.read(design.qasm(row))
        try:
            yield layered(design.device, program, row)
        except InputError as error:
            raise InputError(f"{design.folder}: {error}") from None


def layered(device: Device, program: Program, row: CircuitRow) -> LayeredCircuit:
    """The program of a row, with its times, parts and layers."""
    is_barrier = np.array([item.name == BARRIER for item in program.instructions])[program.order]
    step = np.cumsum(is_barrier) - is_barrier
    if row.steps is None:
        first, end = _find_core(program, row, step, int(is_barrier.sum()))
        lengths = np.ones(row.depth, dtype=np.int64) if end - first == row.depth else None
    else:
        lengths = _checked_lengths(row, row.steps, int(is_barrier.sum()))
        first, end = row.steps.preparation, row.steps.preparation + int(lengths.sum())
    parts = np.searchsorted([first, end], step, side="right")
    layers = None
    if lengths is not None:
        layer = np.searchsorted(first + np.cumsum(lengths), step, side="right")
        layers = np.where(parts == CORE, layer, -1)
    return LayeredCircuit(program, program_timing(device, program), parts, layers)


def _checked_lengths(row: CircuitRow, steps: Steps, barriers: int) -> Integers:
    layers = sum(count for count, _ in steps.runs)
    total = steps.preparation + sum(count * length for count, length in steps.runs)
    if layers != row.depth or total > barriers:
        raise InputError(f"layers.json does not fit {row.circuit}. Restore the original.")
    counts, lengths = np.array(steps.runs, dtype=np.int64).reshape(-1, 2).T
    return np.repeat(lengths, counts)


def _find_core(program: Program, row: CircuitRow, step: Integers, barriers: int) -> tuple[int, int]:
    """The core's first step, and the one after its last.

    Only exclusive edges give the preparation or the measurement more than one step, and each such
    step has a two-qubit gate. So the core is a stretch with the row's count of those gates. Of
    several, it is the one with the fewest steps that hold both kinds of gate on one qubit.
    At depth 0 nothing marks the place, and the middle barrier is taken.
    """
    if not row.depth:
        return (barriers + 1) // 2, (barriers + 1) // 2
    sites = [() if item.name == BARRIER else item.qubits for item in program.instructions]
    is_pair = np.array([len(site) == 2 for site in sites])[program.order]
    pairs_before = np.searchsorted(step[is_pair], np.arange(barriers + 1))
    if pairs_before[barriers] - pairs_before[1] == row.two_qubit_gates:
        return 1, barriers
    on_qubit: dict[tuple[int, int], list[bool]] = {}
    for code, number in zip(program.order.tolist(), step.tolist(), strict=True):
        for qubit in sites[code]:
            on_qubit.setdefault((number, qubit), []).append(len(sites[code]) == 2)
    mixed = {number for (number, _), pairs in on_qubit.items() if any(pairs) and len(pairs) > 1}
    mixed_before = np.searchsorted(sorted(mixed), np.arange(barriers + 1))
    firsts = np.arange(1, barriers + 1)
    wanted = pairs_before[firsts] + row.two_qubit_gates
    ends = np.searchsorted(pairs_before, wanted, side="right") - 1
    fits = (pairs_before[ends] == wanted) & (ends - firsts >= row.depth)
    if not fits.any():
        raise InputError(f"circuits.csv does not fit {row.circuit}. Restore the original.")
    firsts, ends = firsts[fits], ends[fits]
    best = np.lexsort((firsts - ends, mixed_before[ends] - mixed_before[firsts]))[0]
    return int(firsts[best]), int(ends[best])
