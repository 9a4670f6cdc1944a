"""Paulis as a basis: the one order of every transfer matrix and every list of Pauli chances.

The order is I, X, Y, Z. A pair has the number 4·first + second, and its first qubit is the left
factor. A transfer matrix R has R[i, j] = Tr(Pᵢ Λ(Pⱼ)) / 2ⁿ.

Code that follows single Paulis through gates stores each as two bits, x + 2z. `BY_BITS` translates.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drb_schemas.cliffords import Matrix
from drb_schemas.errors import InputError
from drb_schemas.gates import GATES

LETTERS = "IXYZ"
WORDS = {1: tuple(LETTERS), 2: tuple(first + second for first in LETTERS for second in LETTERS)}
"""By the number of qubits."""

_SINGLES = np.array([GATES[name].matrix() for name in ("id", "x", "y", "z")], dtype=complex)
BASES: dict[int, Matrix] = {
    2: _SINGLES,
    4: np.array([np.kron(first, second) for first in _SINGLES for second in _SINGLES]),
}
"""The Paulis' matrices, by their dimension."""

_ONE_BY_BITS = np.array([LETTERS.index(letter) for letter in "IXZY"])
BY_BITS = {4: _ONE_BY_BITS, 16: (4 * _ONE_BY_BITS[:, None] + _ONE_BY_BITS).ravel()}
"""For 4 or 16 Paulis, the number of the Pauli that each value of the bits stands for."""


def matrix_stack(matrices: ArrayLike, name: str, sizes: tuple[int, ...]) -> Matrix:
    """One or more square matrices of one of these sizes, or an `InputError` that blames `name`."""
    shapes = " or ".join(f"{size} × {size}" for size in sizes)
    try:
        stack = np.array(matrices, dtype=complex, ndmin=3)
    except (TypeError, ValueError):
        raise InputError(f"{name}: expected matrices of numbers, all {shapes}.") from None
    if stack.shape[1:] not in [(size, size) for size in sizes] or not len(stack):
        raise InputError(f"{name}: expected {shapes} matrices, but got the shape {stack.shape}.")
    if not np.isfinite(stack).all():
        raise InputError(f"{name}: an entry is not a finite number.")
    return stack


def from_images(images: Matrix) -> NDArray[np.float64]:
    """The transfer matrix of the map that takes Pauli j to `images[..., j, :, :]`."""
    dimension = images.shape[-1]
    rows = images.reshape(*images.shape[:-2], dimension**2)
    overlaps = BASES[dimension].reshape(dimension**2, -1).conj() @ rows.swapaxes(-1, -2)
    return np.asarray(overlaps.real / dimension)


def conjugations(operators: ArrayLike) -> NDArray[np.float64]:
    """For each operator K, the transfer matrix of ρ → KρK†."""
    stack = matrix_stack(operators, "operators", tuple(BASES))[:, None]
    return from_images(stack @ BASES[stack.shape[-1]] @ stack.conj().swapaxes(2, 3))


def transfer_matrix(operators: ArrayLike) -> NDArray[np.float64]:
    """The Pauli transfer matrix of a unitary, or of a list of Kraus operators.

    The basis is I, X, Y, Z, with the first qubit as the left factor.
    """
    return np.asarray(conjugations(operators).sum(axis=0))
