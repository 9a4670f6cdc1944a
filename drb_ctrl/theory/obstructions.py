"""Things that every gate of a sampler preserves, each of which rules a 2-design out."""

from collections.abc import Iterator

import numpy as np
import rustworkx

from drb_ctrl.circuits.samplers.base import Sampler
from drb_ctrl.circuits.samplers.matchings import Arc
from drb_ctrl.theory.certificates import parts, sure_arcs
from drb_ctrl.theory.layers import (
    NONE,
    LayerTable,
    pair_gates,
    single_choices,
)
from drb_schemas.cliffords import Matrix
from drb_schemas.errors import first_few
from drb_schemas.paulis import transfer_matrix

_X, _Y, _Z = 1, 2, 3

_Pauli = tuple[tuple[int, int], ...]
"""The qubits on which it acts, each with its letter."""
_Move = tuple[tuple[int, int], list[_Pauli]]
"""A letter on a qubit, and the Paulis that some gate turns it into."""


def obstruction(sampler: Sampler, table: LayerTable) -> str | None:
    """Why the layers are no 2-design, and what to add. A list's `table` must hold all of it."""
    register, labels = sampler.register, sampler.register.labels
    arcs, singles = _possible_gates(sampler, table)
    if len(pieces := parts(register.size, arcs)) > 1:
        advice = "Add a layer that joins them, or split the group."
        if sampler.structure.gates:
            advice = f"{'Lower' if sampler.density else 'Raise'} the density, or split the group."
        apart = first_few([labels[qubit] for qubit in pieces[0]])
        return f"no two-qubit gate ever joins {apart} to the rest. {advice}"
    gates = pair_gates(sampler)
    placed: list[tuple[Matrix, tuple[int, ...]]] = [(gates[arc], arc) for arc in sorted(arcs)]
    for qubit, rows in enumerate(singles):
        placed += [(register.one_qubit_matrix(*row), (qubit,)) for row in rows]
    moves = list(_moves(placed))
    advice = "Add one-qubit gates that generate the Clifford group, such as h and s."
    bare = [labels[qubit] for qubit, rows in enumerate(singles) if not rows]
    if sampler.structure.gates and bare:
        advice = f"Lower the density, so that {first_few(bare)} can have one-qubit gates."
    if found := _confined(register.size, moves):
        (qubit, letter), other = found
        return (
            f"an error {'IXYZ'[letter]} on {labels[qubit]} never turns into every kind of error on "
            f"{labels[other]}. {advice}"
        )
    if sampler.is_clifford and register.size > 1 and _keeps_a_parity(moves):
        return (
            "the gates split the Pauli errors into two classes that never mix, as gates with real "
            f"matrices do. {advice}"
        )
    return None


def _possible_gates(sampler: Sampler, table: LayerTable) -> tuple[set[Arc], list[list[list[int]]]]:
    """All arcs, and each qubit's one-qubit gates, that cannot be ruled out."""
    size, arcs = sampler.register.size, sure_arcs(sampler, table)
    gates = sampler.structure.gates
    if gates is None:
        return arcs, [np.unique(table.singles[:, q], axis=0).tolist() for q in range(size)]
    choices = single_choices(gates.singles)[0].tolist()
    if gates.every_arc_occurs or not sampler.density:
        return arcs, [choices] * size
    all_arcs, mean = list(gates.pair_gates), sampler.density * size / 2 - 1e-9

    def most_pair_gates(*without: int) -> int:
        graph: rustworkx.PyGraph[None, None] = rustworkx.PyGraph(multigraph=False)
        graph.extend_from_edge_list([arc for arc in all_arcs if set(arc).isdisjoint(without)])
        return len(rustworkx.max_weight_matching(graph, max_cardinality=True))

    if len(parts(size, arcs)) > 1 or len(all_arcs) < 1000:
        arcs |= {arc for arc in all_arcs if arc not in arcs and 1 + most_pair_gates(*arc) >= mean}
    else:
        arcs = set(all_arcs)
    free = (table.mates == NONE).any(axis=0) | gates.two_steps
    if not free.all() and most_pair_gates() > mean + 1e-6:
        free[:] = True
    return arcs, [choices if free[q] or most_pair_gates(q) >= mean else [] for q in range(size)]


def _moves(gates: list[tuple[Matrix, tuple[int, ...]]]) -> Iterator[_Move]:
    known: dict[bytes, list[list[list[int]]]] = {}
    for matrix, qubits in gates:
        if (key := matrix.tobytes()) not in known:
            reach = abs(transfer_matrix(matrix)).T.reshape((-1,) + (4,) * len(qubits)) > 1e-12
            known[key] = [np.argwhere(images).tolist() for images in reach]
        for side, qubit in enumerate(reversed(qubits)):
            for letter in (_X, _Y, _Z):
                images = (zip(qubits, image, strict=True) for image in known[key][letter * 4**side])
                yield (qubit, letter), [tuple(at for at in image if at[1]) for image in images]


def _confined(size: int, moves: list[_Move]) -> tuple[tuple[int, int], int] | None:
    """A letter on a qubit, and a qubit on which at most one letter descends from it."""
    graph: rustworkx.PyDiGraph[tuple[int, int], None] = rustworkx.PyDiGraph(multigraph=False)
    nodes = {
        (q, letter): graph.add_node((q, letter)) for q in range(size) for letter in (_Z, _X, _Y)
    }
    graph.add_edges_from_no_data(
        [(nodes[start], nodes[end]) for start, images in moves for image in images for end in image]
    )
    for node in sorted(map(min, rustworkx.strongly_connected_components(graph))):
        reached = np.array([node, *rustworkx.descendants(graph, node)])
        letters = np.bincount(reached // 3, minlength=size)
        if letters.min() < 2:
            start = graph[node]
            return start, start[0] if letters[start[0]] < 2 else int(letters.argmin())
    return None


def _keeps_a_parity(moves: list[_Move]) -> bool:
    """Whether some quadratic form Σ (x·z + α·x + β·z) over the qubits is kept by every gate.

    Each move is one linear equation over GF(2): a bit for each α and β, and bit 0 for the constant.
    """
    terms = {_X: 0b010, _Z: 0b100, _Y: 0b110}
    pivots: dict[int, int] = {}
    for start, (image,) in moves:
        equation = 0
        for qubit, letter in (start, *image):
            equation ^= terms[letter] << 2 * qubit | (letter == _Y)
        while (top := equation.bit_length()) in pivots:
            equation ^= pivots[top]
        if equation == 1:
            return False
        if equation:
            pivots[top] = equation
    return True
