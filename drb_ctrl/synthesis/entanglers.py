"""Every entangling two-qubit Clifford is one move, between one-qubit Cliffords.

The move (P, Q) is the rotation exp(iπ/4·P⊗Q), followed by a swap if the gate is of iSWAP's class
and not of CZ's. Signs apart, it multiplies by P⊗Q each Pauli that anticommutes with P⊗Q.
"""

from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from drb_ctrl.core.ops import Bits
from drb_ctrl.core.paulis import X, Y, Z, action
from drb_schemas.cliffords import Matrix

TURNS: Bits = np.array([(0, *images) for images in permutations((X, Z, Y))], dtype=np.uint8)
"""The six ways in which a one-qubit Clifford permutes the letters. Turn 0 leaves them be."""


class Entangler(NamedTuple):
    """A gate as the move on `axes`, and then a turn of each of the two qubits that entered it."""

    table: Bits
    """Its signed action."""
    swaps: bool
    axes: tuple[int, int]
    turns: tuple[int, int]


def turn_of(images: Bits) -> int:
    """The turn with these images of I, X, Z and Y."""
    return int((images == TURNS).all(axis=1).argmax())


def classify(gate: Matrix) -> Entangler | None:
    """None if the gate is no Clifford, or cannot entangle."""
    if (table := action(gate)) is None:
        return None
    first, second = np.divmod(np.arange(16), 4)
    for p, q in product((X, Z, Y), repeat=2):
        clash = ((first != 0) & (first != p)) ^ ((second != 0) & (second != q))
        # A move undoes itself, so this is what the gate does after it.
        left, right = np.divmod(table[np.arange(16) ^ clash * (4 * p + q)] & 15, 4)
        for swaps, (stays, other) in enumerate([(left, right), (right, left)]):
            if not other[::4].any() and not stays[:4].any():
                turns = turn_of(stays[::4]), turn_of(other[:4])
                return Entangler(table, bool(swaps), (p, q), turns)
    return None
