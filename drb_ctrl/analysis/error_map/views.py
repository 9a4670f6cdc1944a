"""Small linear images of a syndrome, since the likelihood's cost doubles with every bit.

A linear map of the syndrome keeps the model exact. A small group is seen whole, a large one through
a random hash, and a large one whose errors stay local through overlapping windows.
"""

from dataclasses import dataclass

import numpy as np
import rustworkx
from numpy.typing import NDArray

from drb_ctrl.analysis.error_map.sources import FaultModel
from drb_schemas.descriptions import ProtocolDescription

Cells = NDArray[np.uint16]

MOST_BITS = 15
_WINDOW_BITS = range(12, 7, -1)
_CELLS_IN_ALL_WINDOWS = 2**14


@dataclass(frozen=True)
class View:
    """Sends a syndrome to a cell: the XOR of the images of its wrong bits."""

    group: int
    bits: int
    images: Cells
    """By position in the whole bit string; 0 for the bits that it ignores."""

    @property
    def cells(self) -> int:
        """How many there are. Cell 0 is that of a shot with no wrong bit."""
        return 1 << self.bits


def choose_views(model: FaultModel, protocol: ProtocolDescription) -> list[View]:
    """Views of every group. Errors stay local unless the measurement undoes an entangled state."""
    views = []
    for group, qubits in enumerate(model.groups):
        if len(qubits) <= MOST_BITS:
            windows = [qubits]
        elif not protocol.compiles_ends:
            windows = _windows(model.register.graph, qubits)
        else:
            views.append(_hashed(model, group))
            continue
        for window in windows:
            images = np.zeros(model.register.size, dtype=np.uint16)
            images[list(window)] = 1 << np.arange(len(window))
            views.append(View(group, len(window), images))
    return views


def _hashed(model: FaultModel, group: int) -> View:
    """No error on one or two bits, as readout makes them, shares a cell with another."""
    rng = np.random.default_rng(0)
    images = np.zeros(model.register.size, dtype=np.uint16)
    taken = {0}
    for count, qubit in enumerate(model.groups[group]):
        earlier = [0, *images[list(model.groups[group][:count])].tolist()]
        draws = rng.integers(1, 1 << MOST_BITS, size=64).tolist()
        image = min(draws, key=lambda draw: len(taken.intersection(draw ^ e for e in earlier)))
        taken.update(image ^ other for other in earlier)
        images[qubit] = image
    return View(group, MOST_BITS, images)


def _windows(
    graph: "rustworkx.PyGraph[int, None]", qubits: tuple[int, ...]
) -> list[tuple[int, ...]]:
    """The widest windows that stay within the budget of cells."""
    for bits in _WINDOW_BITS:
        windows = _cover(graph, qubits, bits)
        if len(windows) << bits <= _CELLS_IN_ALL_WINDOWS:
            break
    return windows


def _cover(
    graph: "rustworkx.PyGraph[int, None]", qubits: tuple[int, ...], bits: int
) -> list[tuple[int, ...]]:
    """Windows that hold every edge, together with its neighbours wherever those fit."""
    inside = set(qubits)
    missing = []
    for a, b in sorted(graph.edge_list()):
        if a in inside and b in inside:
            around = inside.intersection([*graph.neighbors(a), *graph.neighbors(b)])
            missing.append(around if len(around) <= bits else {a, b})
    windows = []
    while missing:
        window = set(missing[0])
        while True:
            missing = [patch for patch in missing if not patch <= window]
            fitting = [p for p in missing if p & window and len(p | window) <= bits]
            if not fitting:
                break
            window |= min(fitting, key=lambda patch: len(patch - window))
        windows.append(tuple(sorted(window)))
    return windows
