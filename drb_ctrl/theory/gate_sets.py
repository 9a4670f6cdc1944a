"""The L-matrix theory: gate-dependent Markovian errors on one or two qubits.

A channel is its Pauli transfer matrix in the basis I, X, Y, Z, with the first qubit as the left
factor.
"""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drb_schemas.errors import InputError
from drb_schemas.paulis import BASES, conjugations, matrix_stack
from drb_schemas.paulis import transfer_matrix as transfer_matrix  # Public as theory's.

Floats = NDArray[np.float64]

CLOSED_GAP = 1e-9
"""A gap below this is rounding error."""


def mean_product(left: Floats, right: Floats, weights: Floats) -> Floats:
    """Σ weight · left ⊗ right."""
    total = np.tensordot(left * weights[:, None, None], right, (0, 0)).swapaxes(1, 2)
    return np.asarray(total.reshape(left.shape[1] * right.shape[1], -1))


class GateSet:
    """Gates on one or two qubits, as they should be and as they are, with their sampling weights.

    `unitaries` are the ideal gates. `noisy` holds a Pauli transfer matrix for each, and defaults
    to perfect gates. `weights` need not sum to 1, and default to equal ones.
    """

    def __init__(
        self,
        unitaries: ArrayLike,
        noisy: ArrayLike | None = None,
        *,
        weights: ArrayLike | None = None,
    ) -> None:
        stack = matrix_stack(unitaries, "unitaries", tuple(BASES))
        if not np.allclose(stack @ stack.conj().swapaxes(1, 2), np.eye(stack.shape[1]), atol=1e-9):
            raise InputError("unitaries: a matrix is not unitary. Give it to full precision.")
        self.ideal = conjugations(stack)
        """The ideal gates' transfer matrices."""
        size = self.ideal.shape[1]
        given = matrix_stack(self.ideal if noisy is None else noisy, "noisy", (size,))
        if abs(given.imag).max() > 1e-9 or abs(given[:, 0] - np.eye(size)[0]).max() > 1e-9:
            raise InputError(
                "noisy: expected real Pauli transfer matrices whose first row is 1, 0, 0, ... "
                "Make them with transfer_matrix."
            )
        self.noisy: Floats = given.real
        shares = np.ones(len(stack)) if weights is None else np.array(weights, dtype=float, ndmin=1)
        if len(given) != len(stack) or shares.shape != (len(stack),):
            raise InputError(f"There are {len(stack)} unitaries; give as many noisy and weights.")
        if not (np.isfinite(shares).all() and shares.min() >= 0 and shares.sum() > 0):
            raise InputError("weights: none may be negative, and one must be positive.")
        self.weights: Floats = shares / shares.sum()

    @cached_property
    def l_matrix(self) -> Floats:
        """L = Σ weight · ideal ⊗ noisy. For perfect gates it is the twirl."""
        return mean_product(self.ideal, self.noisy, self.weights)

    @cached_property
    def spectrum(self) -> NDArray[np.complex128]:
        """L's eigenvalues, by falling modulus."""
        values = np.linalg.eigvals(self.l_matrix).astype(complex)
        return np.asarray(values[np.argsort(-abs(values), kind="stable")])

    @property
    def gap(self) -> float:
        """|λ₂| − |λ₃|. Perfect gates have one just if they are a sequence-asymptotic 2-design."""
        gap = float(abs(self.spectrum[1]) - abs(self.spectrum[2]))
        return gap if gap > CLOSED_GAP else 0.0

    @property
    def gamma(self) -> float:
        """λ₂, which direct RB measures as p. Refused if the gap is closed."""
        if not self.gap:
            raise InputError(
                "L has no gap below its second eigenvalue, so there is no single decay. The gates "
                "are no sequence-asymptotic 2-design, or their errors are too large."
            )
        return float(self.spectrum[1].real)

    @property
    def r_gamma(self) -> float:
        """(4ⁿ−1)(1−γ)/4ⁿ: the r that direct RB will report."""
        return float((1 - 1 / self.ideal.shape[1]) * (1 - self.gamma))

    def gauge(self) -> Floats:
        """The M for which the gates M·noisy·M⁻¹ have a mean infidelity of `r_gamma`."""
        size = self.ideal.shape[1]
        # L is block diagonal. The block of the ideal gates' first row gives M's first row.
        shifted = self.l_matrix[size:, size:] - self.gamma * np.eye(size * (size - 1))
        rows = np.linalg.svd(shifted)[0][:, -1].reshape(size - 1, size)
        rows *= np.copysign(np.sqrt(size - 1), np.trace(rows[:, 1:]))
        return np.vstack([np.eye(size)[0], rows])

    def infidelity(self, gauge: ArrayLike | None = None) -> float:
        """The weighted mean entanglement infidelity, of the gates as given or in a gauge."""
        size = self.ideal.shape[1]
        change = np.eye(size) if gauge is None else matrix_stack(gauge, "gauge", (size,))[0].real
        if np.linalg.cond(change) > 1e12:
            raise InputError("gauge: the matrix has no inverse.")
        moved = change @ self.noisy @ np.linalg.inv(change)
        return float(1 - np.einsum("k,kij,kij->", self.weights, self.ideal, moved) / size)
