"""Whole Cliffords in native gates, as Clifford RB needs them.

A Clifford is a `Paulis` of 2n rows: its images of X₀ … Xₙ₋₁, and then of Z₀ … Zₙ₋₁. One and two
qubits are compiled optimally. Beyond that, qubits are cut loose one at a time along trees.
"""

import heapq

import numpy as np
import rustworkx

from drb_ctrl.core.ops import Bits, Ops, as_ops, join, local_layer
from drb_ctrl.core.paulis import CLIFFORD_ACTIONS, MINUS, Paulis, Propagator, X, Y, Z
from drb_ctrl.core.register import Register
from drb_ctrl.synthesis.pairs import GENERATORS, PairCompiler, Row
from drb_ctrl.synthesis.rewriting import merge_cliffords

_IMAGES: list[list[int]] = (CLIFFORD_ACTIONS & 3).tolist()
_UNDO = np.zeros((MINUS + 4, MINUS + 4), dtype=np.int32)
"""By a one-qubit Clifford's signed images of X and Z, its inverse."""
for _k, _table in enumerate(CLIFFORD_ACTIONS):
    _x, _z = (_IMAGES[_k].index(letter) for letter in (X, Z))
    _UNDO[_x + (_table[_x] & MINUS), _z + (_table[_z] & MINUS)] = _k


def identity(size: int) -> Paulis:
    """The Clifford that does nothing."""
    eye = np.eye(size, dtype=np.uint8)
    return Paulis(np.vstack([X * eye, Z * eye]), np.zeros(2 * size, dtype=np.uint8))


def random_clifford(size: int, rng: np.random.Generator) -> Paulis:
    """A uniformly random Clifford."""

    def anticommute(first: int, second: int) -> int:
        return (((first >> size) & second) ^ (first & (second >> size))).bit_count() & 1

    def commuting_with(pairs: list[tuple[int, int]]) -> int:
        drawn = int(rng.integers(4**size, dtype=np.uint64))
        for x, z in pairs:
            drawn ^= x * anticommute(drawn, z) ^ z * anticommute(drawn, x)
        return drawn

    pairs: list[tuple[int, int]] = []
    while len(pairs) < size:
        x, z = commuting_with(pairs), commuting_with(pairs)
        if anticommute(x, z):
            pairs.append((x, z))
    rows = np.array(pairs, dtype=np.uint64).T.reshape(-1, 1)
    bits = (rows >> np.arange(2 * size, dtype=np.uint64) & 1).astype(np.uint8)
    return Paulis(bits[:, :size] + 2 * bits[:, size:], rng.integers(2, size=2 * size, dtype="u1"))


class CliffordCompiler:
    """Finds the circuit that undoes a Clifford, on any connected register."""

    def __init__(self, register: Register) -> None:
        self._register = register
        self._pairs = PairCompiler(register)
        self._propagator = Propagator(register)

    def undo(self, clifford: Paulis) -> Ops:
        """The inverse, in native gates."""
        size, graph, parts = self._register.size, self._register.graph.copy(), []
        while len(graph) > 2:
            weights = np.count_nonzero(clifford.letters, axis=1).reshape(2, size).sum(axis=0)
            loose = set(graph.node_indices()) - rustworkx.articulation_points(graph)
            root = min(loose, key=lambda qubit: (weights[qubit], qubit))
            parts.append(as_ops(self._isolate(clifford.letters[[size + root, root]], root, graph)))
            clifford = self._propagator.apply(clifford, parts[-1])
            graph.remove_node(root)
        if len(graph) == 2:
            a, b = graph.node_indices()
            parts.append(as_ops(self._pairs.compile(_inverse_on(clifford, a, b), a, b)))
            clifford = self._propagator.apply(clifford, parts[-1])
        diagonal = clifford.letters[np.arange(2 * size), np.tile(np.arange(size), 2)]
        images = (diagonal + MINUS * clifford.signs).reshape(2, size)
        merged = merge_cliffords(join([*parts, local_layer(_UNDO[images[0], images[1]])]))
        return np.asarray(merged[merged[:, 0] != 0])

    def _isolate(self, pair: Bits, root: int, graph: "rustworkx.PyGraph[int, None]") -> list[Row]:
        """Gates after which two anticommuting Paulis act on `root` alone."""
        paulis: list[list[int]] = pair.tolist()
        rows: list[Row] = []

        def turn(qubit: int, *wanted: tuple[int, int]) -> None:
            fits = (all(images[old] == new for old, new in wanted) for images in _IMAGES)
            code = next(k for k, fit in enumerate(fits) if fit)
            rows.append((code, qubit, 0))
            for letters in paulis:
                letters[qubit] = _IMAGES[code][letters[qubit]]

        def cnot(control: int, target: int) -> None:
            rows.extend(self._pairs.cnot(control, target))
            for letters in paulis:
                letters[target] ^= letters[control] & X
                letters[control] ^= letters[target] & Z

        for letters in paulis:
            if letters is paulis[1]:
                # As Z on the root, the first Pauli is unharmed by CNOTs that the root controls.
                turn(root, (paulis[0][root], Z), (letters[root], X))
            for child, parent in _tree(graph, root, letters):
                if not letters[child]:
                    continue
                turn(child, (letters[child], X))
                if letters[parent] in (Z, Y):
                    turn(parent, (letters[parent], X))
                if not letters[parent]:
                    cnot(child, parent)
                cnot(parent, child)
        return rows


def _tree(
    graph: "rustworkx.PyGraph[int, None]", root: int, letters: list[int]
) -> list[tuple[int, int]]:
    """A spanning tree's (child, parent) pairs, leaves first, grown through the support first."""
    edges, seen, frontier = [], {root}, [(False, 0, root)]
    while frontier and len(seen) < len(graph):
        _, distance, parent = heapq.heappop(frontier)
        for child in sorted(set(graph.neighbors(parent)) - seen):
            seen.add(child)
            edges.append((child, parent))
            heapq.heappush(frontier, (not letters[child], distance + 1, child))
    return edges[::-1]


def _inverse_on(clifford: Paulis, a: int, b: int) -> Bits:
    """The inverse's unsigned images of `GENERATORS`, for a Clifford that keeps to a and b."""
    size = clifford.letters.shape[1]
    rows = clifford.letters[[a, b, size + a, size + b]]
    source = {0: 0}
    for generator, image in zip(GENERATORS, (4 * rows[:, a] + rows[:, b]).tolist(), strict=True):
        source |= {known ^ image: origin ^ generator for known, origin in source.items()}
    return np.array([source[generator] for generator in GENERATORS], dtype=np.uint8)
