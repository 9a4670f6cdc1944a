"""How well sums of rates are known."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky
from scipy.linalg.lapack import dpotri
from scipy.sparse import block_diag, csr_array

from drb_ctrl.analysis.error_map.priors import Shape, precisions
from drb_ctrl.analysis.error_map.sources import FaultModel, Source
from drb_ctrl.analysis.tally import Floats, ratio

_RIDGE = 1e-4
"""Of each rate's own information. It keeps what nothing determines finite, and very large."""
_MOST_ROUNDS = 20
_FEWEST_UNITS = 30
_FLOOR = 0.7
"""The expected variance is that of the positive model, and so a little too large."""


class Solver:
    """The information of the fitted rates, with the prior. Vectors run over all rates."""

    def __init__(
        self,
        model: FaultModel,
        information: Floats,
        is_fitted: NDArray[np.bool_],
        positive: Floats,
        shapes: Mapping[Source, Shape] | None = None,
    ) -> None:
        self.is_fitted = is_fitted.copy()
        self.precisions = precisions(model, is_fitted, positive, shapes or {})
        self._prior = csr_array(block_diag(list(self.precisions.values())))
        self.own_information = np.zeros(model.size)
        """Of each rate, if all others were known."""
        self.own_information[is_fitted] = information.diagonal()
        whole = information + self._prior
        ridge = _RIDGE * information.diagonal() + 1e-10 * self._prior.diagonal() + 1.0
        whole[np.diag_indices_from(whole)] += ridge
        factor = cholesky(whole.T, overwrite_a=True, check_finite=False)
        self._inverse = dpotri(factor, overwrite_c=True)[0].T
        self._inverse += np.tril(self._inverse, -1).T

    def solve(self, vectors: Floats) -> Floats:
        """Each row times the inverse of the information."""
        solved = np.zeros_like(vectors)
        inner = vectors[:, self.is_fitted]
        is_sparse = np.count_nonzero(inner) < 0.05 * inner.size
        solved[:, self.is_fitted] = (csr_array(inner) if is_sparse else inner) @ self._inverse
        return solved

    def step(self, score: Floats, rates: Floats) -> tuple[Floats, float]:
        """Newton's step from `rates`, where the data have this score, and the step's χ²."""
        pull = score.copy()
        pull[self.is_fitted] -= self._prior @ rates[self.is_fitted]
        step = self.solve(pull[None])[0]
        return step, float(step @ pull)

    def nearest_non_negative(self, rates: Floats) -> Floats:
        """The rates, none below zero, that fit almost as well as these do.

        Each round holds some at zero, and the others adjust. A held rate that pulls upwards is
        let go. scipy's `nnls` moves one rate a round, which takes minutes on a whole chip.
        """
        free = rates[self.is_fitted]
        moved, held = free, free < 0
        for _ in range(_MOST_ROUNDS):
            columns = self._inverse[held]
            pushes = np.linalg.solve(columns[:, held], -free[held])
            moved = free + pushes @ columns
            moved[held] = 0.0
            next_held = moved < 0
            next_held[held] = pushes > 0
            if np.array_equal(next_held, held):
                break
            held = next_held
        nearest = np.zeros_like(rates)
        nearest[self.is_fitted] = moved.clip(0)
        return nearest

    def covariance_of(self, source: Source) -> Floats:
        """Among a source's fitted rates, if only shot noise scatters the circuits."""
        start = np.count_nonzero(self.is_fitted[: source.start])
        own = slice(start, start + len(self.precisions[source]))
        return np.asarray(self._inverse[own, own])

    def variances(self, sums: Floats) -> Floats:
        """Of each row's weighted sum of rates, if only shot noise scatters the circuits."""
        return np.asarray((self.solve(sums) * sums).sum(axis=1))

    def prior_variances(self, solved: Floats) -> Floats:
        """The part of `variances` that is the prior's."""
        inner = solved[:, self.is_fitted]
        return np.asarray(((self._prior @ inner.T).T * inner).sum(axis=1))


class Errors(NamedTuple):
    """Standard errors, with their degrees of freedom for Student's t."""

    values: Floats
    freedom: Floats


def scatter_errors(parts: Floats, expected: Floats, overlap: int, floor: float) -> Errors:
    """From each unit's part of some estimates (columns).

    No variance is less than `floor` times the `expected` one, which is that of shot noise. Windows
    that overlap count a shot several times, which only the scatter shows. So where there are too
    few units to show it, the worst case stands in.
    """
    parts = parts - parts.mean(axis=0)
    squares = (parts**2).sum(axis=0)
    # With normal parts, the first is the Welch–Satterthwaite count.
    freedom = np.minimum(3 * ratio(squares**2, (parts**4).sum(axis=0)), len(parts) - 1).clip(2)
    scattered = squares * (1 + 1 / freedom)
    least = expected * (overlap if len(parts) < _FEWEST_UNITS else floor)
    return Errors(np.sqrt(np.maximum(scattered, least)), np.where(scattered > least, freedom, 1e6))


@dataclass(frozen=True)
class Covariance:
    """A sandwich estimate, with the circuit as the sampling unit."""

    solver: Solver
    scores: Floats
    """By unit and rate, at the estimate."""
    overlap: int
    """The most views that any bit is in."""

    def errors(self, sums: Floats) -> Errors:
        """Of each row's weighted sum of rates."""
        solved = self.solver.solve(sums)
        prior = self.solver.prior_variances(solved)
        expected = (solved * sums).sum(axis=1) - prior
        errors, freedom = scatter_errors(self.scores @ solved.T, expected, self.overlap, _FLOOR)
        return Errors(np.sqrt(errors**2 + prior), freedom)
