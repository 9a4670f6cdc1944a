"""How many gates a state takes, and how long it takes to find them."""

import time
from typing import Any

import numpy as np

from benchmarks.common import print_row
from benchmarks.synthesis import rivals
from tests.ctrl.synthesis.chips import (
    CEILINGS,
    GUADALUPE,
    Chip,
    complete,
    grid,
    heavy_hex,
    prepared_sizes,
)

_QISKIT_STATES = 10


def _measured(chip: Chip, states: int, **settings: Any) -> tuple[float, float, float, float]:
    """A state's mean gates, their standard error, its depth, and its CPU milliseconds."""
    compiler, drawn = chip.compiler(**settings), chip.states(states)
    prepared_sizes(compiler, drawn[:1])
    start = time.process_time()
    gates, depths = prepared_sizes(compiler, drawn).T
    elapsed = 1000 * (time.process_time() - start) / states
    return gates.mean(), gates.std() / np.sqrt(states), depths.mean(), elapsed


def gates(states: int) -> None:
    """Ours, at the default effort. Up to 10 qubits, on five times as many states."""
    print_row("Coupling", "Gates", "Depth", "Ceilings met", "With iSWAP", "CPU ms")
    for chip, (most, deepest) in CEILINGS.items():
        mean, error, depth, elapsed = _measured(chip, states * (5 if chip.size <= 10 else 1))
        met = f"{'yes' if mean <= most and depth <= deepest else 'NO'} ({most}, {deepest})"
        iswap = _measured(chip, states, two_qubit_gate="iswap")[0]
        cells = f"{mean:.1f} ± {error:.2f}", f"{depth:.1f}", met, f"{iswap:.1f}", f"{elapsed:.1f}"
        print_row(chip.name, *cells)


def others(_: int) -> None:
    """The same counts from Qiskit and pyGSTi."""
    print_row("Coupling", "Qiskit", "pyGSTi")
    for chip in CEILINGS:
        qiskit = np.mean([rivals.qiskit_gates(chip, s) for s in chip.states(_QISKIT_STATES)])
        print_row(chip.name, f"{qiskit:.1f}", f"{rivals.pygsti_gates(chip):.1f}")


def effort(states: int) -> None:
    """What more time buys, on a fifth as many states."""
    chips = complete(20), grid(4, 5), GUADALUPE
    print_row("Effort", *(chip.name for chip in chips))
    for level in range(4):
        found = (_measured(chip, max(1, states // 5), effort=level) for chip in chips)
        print_row(level, *(f"{mean:.1f} in {elapsed:.3g} ms" for mean, *_, elapsed in found))


def large(states: int) -> None:
    """Up to the size limit, on a twentieth as many states."""
    print_row("Coupling", "Gates", "Depth", "CPU ms")
    for chip in complete(30), grid(5, 6), heavy_hex(30), complete(64), grid(8, 8), heavy_hex(64):
        mean, _, depth, elapsed = _measured(chip, max(1, states // 20))
        print_row(chip.name, f"{mean:.0f}", f"{depth:.0f}", f"{elapsed:.0f}")
