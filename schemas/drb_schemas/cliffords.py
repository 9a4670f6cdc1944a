"""The 24 one-qubit Cliffords, numbered as the gates `c0` to `c23` are."""

from collections.abc import Iterable
from functools import cache

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.complex128]

QUARTER_TURNS = (
    *((0, 0, lam) for lam in range(4)),
    *((1, phi, lam) for phi in range(4) for lam in range(4)),
    *((2, 0, lam) for lam in range(4)),
)
"""Clifford k is OpenQASM's U(θ, φ, λ) at these multiples of π/2. Clifford 0 is the identity."""


def u_matrix(theta: float, phi: float, lam: float) -> Matrix:
    """OpenQASM's U gate."""
    cos, sin = np.cos(theta / 2), np.sin(theta / 2)
    return np.array(
        [[cos, -np.exp(1j * lam) * sin], [np.exp(1j * phi) * sin, np.exp(1j * (phi + lam)) * cos]]
    )


def u_angles(matrix: Matrix) -> tuple[float, float, float]:
    """The angles at which U equals a one-qubit unitary up to phase."""
    special = matrix / np.sqrt(np.linalg.det(matrix))
    total, difference = np.angle(special[1, 1]), np.angle(special[1, 0])
    theta = 2 * np.arctan2(abs(special[1, 0]), abs(special[0, 0]))
    return float(theta), float(total + difference), float(total - difference)


CLIFFORDS: Matrix = np.array([u_matrix(*np.multiply(turns, np.pi / 2)) for turns in QUARTER_TURNS])


def clifford_index(matrix: Matrix) -> int | None:
    """The number of the Clifford that a one-qubit unitary equals up to phase, if any."""
    overlaps = abs(np.einsum("kij,ij->k", CLIFFORDS.conj(), matrix))
    return int(overlaps.argmax()) if overlaps.max() > 2 - 1e-12 else None


@cache
def clifford_products() -> NDArray[np.int32]:
    """`table[a, b]` is the Clifford that applies a and then b."""
    products = np.einsum("bij,ajk->abik", CLIFFORDS, CLIFFORDS)
    overlaps = abs(np.einsum("cik,abik->abc", CLIFFORDS.conj(), products))
    return np.asarray(overlaps.argmax(axis=2), dtype=np.int32)


def generated(generators: Iterable[int]) -> set[int]:
    """Every Clifford that is a product of the given ones."""
    steps, reached = list(generators), {0}
    while new := {int(clifford_products()[a, b]) for a in reached for b in steps} - reached:
        reached |= new
    return reached
