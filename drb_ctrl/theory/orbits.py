"""An exact 2-design test for Clifford layers on a few qubits, from how they permute the Paulis."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array

from drb_ctrl.circuits.samplers.base import Sampler
from drb_ctrl.core.paulis import MINUS, action
from drb_ctrl.theory.layers import NONE, LayerTable, pair_gates

MAX_WORK = 2**20
"""Layers times Paulis."""

_WORDS = 40

_Indices = NDArray[np.int64]


def signed_permutations(sampler: Sampler, table: LayerTable) -> _Indices:
    """By layer and Pauli: twice the image, plus 1 for a minus. A Pauli has two bits a qubit."""
    size, gates = sampler.register.size, pair_gates(sampler)
    found = np.tile(2 * np.arange(4**size), (len(table.partners), 1))
    for moved, singles, partners in zip(found, table.singles, table.partners, strict=True):
        steps = [(sampler.register.one_qubit_matrix(*row), [q]) for q, row in enumerate(singles)]
        steps += [(gates[a, b], [b, a]) for a, b in enumerate(partners.tolist()) if b != NONE]
        for gate, qubits in steps:
            before = sum((moved >> 2 * q + 1 & 3) << 2 * k for k, q in enumerate(qubits))
            after = np.asarray(action(gate), dtype=np.int64)[before]
            moved ^= after // MINUS
            for k, qubit in enumerate(qubits):
                moved ^= ((before ^ after) >> 2 * k & 3) << 2 * qubit + 1
    return found


def classes_and_period(permutations: _Indices) -> tuple[int, int]:
    """How many sets of Pauli errors never mix, and the period of the walk if there is one set."""
    ends = permutations[:, 1:] // 2 - 1
    starts = np.broadcast_to(np.arange(ends.shape[1]), ends.shape)
    graph = csr_array((np.ones(ends.size), (starts.ravel(), ends.ravel())))
    classes = int(csgraph.connected_components(graph)[0])
    if classes > 1:
        return classes, 1
    steps = csgraph.shortest_path(graph, indices=0, unweighted=True).astype(int)
    return 1, int(np.gcd.reduce((steps[starts] + 1 - steps[ends]).ravel()))


def reaches_a_pauli(permutations: _Indices, rng: np.random.Generator) -> bool:
    """Whether a power of some random product of layers is a Pauli other than the identity.

    The walk then randomises signs too, so that mixing the Paulis makes it a 2-design.
    """
    word = 2 * np.arange(permutations.shape[1])
    generators = 2 << np.arange(permutations.shape[1].bit_length() - 1)
    for layer in rng.choice(permutations, _WORDS):
        word = layer[word // 2] ^ word & 1
        images = word[generators // 2]
        while (images // 2 != generators // 2).any():
            images = word[images // 2] ^ images & 1
        if (images & 1).any():
            return True
    return False
