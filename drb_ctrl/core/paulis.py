"""Signed Pauli strings, and how Clifford circuits move them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drb_ctrl.core.jit import kernel
from drb_ctrl.core.ops import LAYER, NATIVE, PAIR, STEP, Bits, Ops
from drb_ctrl.core.register import Register
from drb_schemas.cliffords import CLIFFORDS, Matrix
from drb_schemas.paulis import BY_BITS, transfer_matrix

I, X, Z, Y = range(4)  # noqa: E741
"""Letters: x + 2z."""

MINUS = 16
"""In an action table, the flag of an image with a minus sign."""


@dataclass(frozen=True)
class Paulis:
    """Rows of Pauli strings. A stabilizer state is its n generators."""

    letters: Bits
    """By row and qubit."""
    signs: Bits
    """By row: 1 for a minus."""


def action(gate: Matrix) -> Bits | None:
    """The image U·P·U† of each Pauli, plus `MINUS` if negated; None if U is no Clifford.

    On two qubits a Pauli's index is 4 × the first qubit's letter + the second's.
    """
    order = BY_BITS[len(gate) ** 2]
    overlaps = transfer_matrix(gate)[np.ix_(order, order)].T
    images = abs(overlaps).argmax(axis=1)
    signs = overlaps[np.arange(len(order)), images]
    if abs(signs).min() < 1 - 1e-12:
        return None
    return np.asarray(images + MINUS * (signs < 0), dtype=np.uint8)


CLIFFORD_ACTIONS: Bits = np.array([action(matrix) for matrix in CLIFFORDS])
"""By Clifford and letter."""


class Propagator:
    """Moves Paulis through a register's Clifford circuits."""

    def __init__(self, register: Register) -> None:
        # Gates that are no Cliffords keep this mark, and are refused if they are met.
        self._singles = np.full((NATIVE + len(register.natives), 4), _NOT_CLIFFORD, dtype=np.uint8)
        self._singles[:24] = CLIFFORD_ACTIONS
        for code, native in enumerate(register.natives, NATIVE):
            if native.clifford is not None:
                self._singles[code] = CLIFFORD_ACTIONS[native.clifford]
        names = list(register.pair_matrices)
        self._pairs = np.full((len(names) + 1, 16), _NOT_CLIFFORD, dtype=np.uint8)
        for kind, matrix in enumerate(register.pair_matrices.values()):
            if (table := action(matrix)) is not None:
                self._pairs[kind] = table
        self._kinds = np.full((register.size, register.size), len(names), dtype=np.int16)
        for arc, name in register.arc_gates.items():
            self._kinds[arc] = names.index(name)

    def apply(self, paulis: Paulis, ops: Ops) -> Paulis:
        """U·P·U† for each row P, where U is the circuit."""
        columns, signs = paulis.letters.T.copy(), paulis.signs.copy()
        if not _conjugate(columns, signs, ops, self._singles, self._pairs, self._kinds):
            raise ValueError("The circuit holds a gate that is no Clifford of this register.")
        return Paulis(columns.T.copy(), signs)


_NOT_CLIFFORD = 255


@kernel
def _conjugate(
    columns: Bits, signs: Bits, ops: Ops, singles: Bits, pairs: Bits, kinds: NDArray[np.int16]
) -> bool:
    for k in range(len(ops)):
        code, a, b = ops[k, 0], ops[k, 1], ops[k, 2]
        if code in (STEP, LAYER):
            continue
        table = pairs[kinds[a, b]] if code == PAIR else singles[code]
        if table[0] == _NOT_CLIFFORD:
            return False
        for row in range(len(signs)):
            if code == PAIR:
                image = table[4 * columns[a, row] + columns[b, row]]
                columns[a, row] = (image >> 2) & 3
                columns[b, row] = image & 3
            else:
                image = table[columns[a, row]]
                columns[a, row] = image & 3
            signs[row] ^= image >> 4
    return True
