"""The couplings that are measured, and the sizes that synthesis must stay under."""

from collections.abc import Iterable
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np
import rustworkx

from drb_ctrl.core.ops import PAIR, Ops
from drb_ctrl.core.paulis import Paulis
from drb_ctrl.core.register import Register
from drb_ctrl.synthesis.compiler import StateCompiler
from drb_ctrl.synthesis.states import random_state
from drb_schemas.base import parse
from drb_schemas.device import Device

Edge = tuple[int, int]


class Chip(NamedTuple):
    """A coupling graph on the qubits 0 to `size` − 1."""

    name: str
    size: int
    edges: tuple[Edge, ...]

    @property
    def labels(self) -> list[str]:
        """Of the qubits."""
        return [f"Q{qubit}" for qubit in range(self.size)]

    @property
    def labelled_edges(self) -> list[tuple[str, str]]:
        """The edges, by label."""
        return [(f"Q{a}", f"Q{b}") for a, b in self.edges]

    def device(self, **fields: Any) -> Device:
        """With rz, sx, x and cz, unless `fields` say otherwise."""
        usual = {"one_qubit_gates": ["rz", "sx", "x"], "two_qubit_gate": "cz"}
        layout = {"qubits": self.size, "edges": self.labelled_edges}
        return parse(Device, usual | layout | fields, self.name)

    def states(self, count: int) -> list[Paulis]:
        """The same random states for every compiler."""
        rng = np.random.default_rng(self.size)
        return [random_state(self.size, rng) for _ in range(count)]

    def compiler(self, effort: int = 1, **fields: Any) -> StateCompiler:
        """Ours, for `device(**fields)`."""
        return StateCompiler(Register(self.device(**fields), self.labels), effort=effort)


def complete(size: int) -> Chip:
    """Every pair is coupled."""
    return Chip(f"all-to-all {size}", size, tuple(combinations(range(size), 2)))


def line(size: int) -> Chip:
    """Each qubit is coupled to the next."""
    return Chip(f"line {size}", size, tuple(pairwise(range(size))))


def grid(rows: int, columns: int) -> Chip:
    """A square lattice."""
    edges = rustworkx.generators.grid_graph(rows, columns).edge_list()
    return Chip(f"grid {rows}×{columns}", rows * columns, tuple(edges))


def nearest(edges: Iterable[Edge], centre: int, size: int) -> list[int]:
    """The `size` qubits that a breadth-first search reaches first."""
    edges, found = list(edges), [centre]
    for qubit in found:
        found += sorted({end for edge in edges if qubit in edge for end in edge} - set(found))
    return found[:size]


def heavy_hex(size: int) -> Chip:
    """A round patch of the heavy-hexagon lattice."""
    lattice = rustworkx.generators.heavy_hex_graph(7)
    patch = lattice.subgraph(nearest(lattice.edge_list(), 24, size))
    return Chip(f"heavy-hex {size}", size, tuple(patch.edge_list()))


_RING = (1, 2, 3, 5, 8, 11, 14, 13, 12, 10, 7, 4, 1)
GUADALUPE = Chip("heavy-hex 16", 16, (*pairwise(_RING), (0, 1), (6, 7), (8, 9), (12, 15)))
"""The coupling of IBM's Guadalupe."""

CEILINGS = {
    complete(6): (5.3, 4.4),
    complete(10): (12.8, 8.1),
    complete(14): (22.5, 10.9),
    complete(20): (43, 14.7),
    complete(24): (62, 16.2),
    line(6): (8.4, 6.4),
    line(10): (25.5, 13.1),
    line(14): (51, 19.8),
    grid(3, 3): (14, 10.4),
    grid(4, 4): (44, 25.0),
    grid(4, 5): (70, 36.4),
    GUADALUPE: (58, 25.6),
}
"""The mean two-qubit gates and two-qubit depth of a state that the default effort must meet."""


def count_and_depth(pairs: Iterable[Iterable[int]]) -> tuple[int, int]:
    """Of two-qubit gates in time order."""
    free: dict[int, int] = {}
    count = 0
    for a, b in pairs:
        free[a] = free[b] = 1 + max(free.get(a, 0), free.get(b, 0))
        count += 1
    return count, max(free.values(), default=0)


def prepared_sizes(compiler: StateCompiler, states: Iterable[Paulis]) -> np.ndarray:
    """A row of two-qubit count and depth for each state."""
    rng = np.random.default_rng(0)
    circuits: Iterable[Ops] = (compiler.prepare(state, rng) for state in states)
    return np.array([count_and_depth(ops[ops[:, 0] == PAIR, 1:].tolist()) for ops in circuits])
