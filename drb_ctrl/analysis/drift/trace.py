"""r through time: the ordinary fit, on the shots of one stretch at a time."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from drb_ctrl.analysis.exponential import Bounds
from drb_ctrl.analysis.fit import Fit, fit_weighted
from drb_ctrl.analysis.tally import Floats, Tally
from drb_ctrl.core.rates import error_interval, error_rate
from drb_schemas.results import RatePoint

_LONGEST_GAP = 0.25
"""As a share of the run."""


@dataclass(frozen=True)
class Part:
    """Some of a decay's shots."""

    measured: NDArray[np.bool_]
    """Which of the decay's circuits have any of them."""
    tally: Tally
    bounds: Bounds

    @cached_property
    def fit(self) -> Fit | None:
        """None if the shots do not bound the rate."""
        fit = fit_weighted(self.tally, self.bounds) if len(self.tally.levels) >= 2 else None
        return fit if fit is not None and fit.is_resolved else None


@dataclass(frozen=True)
class BinnedScores:
    """One decay's scores, by circuit and time bin. No bin is empty."""

    tally: Tally
    shots: Floats
    sums: Floats
    starts: Floats
    """Each bin's time since the first shot."""
    end: float
    num_qubits: int
    chance: float
    bounds: Bounds

    @property
    def edges(self) -> Floats:
        """The bins' edges on a time axis from which the longest pauses are cut.

        Shorter gaps stay, so that an oscillation keeps its phase across them. A long one would
        spend the spectrum's frequencies on a stretch that has no data.
        """
        spans = np.diff(self.starts)
        usual = float(np.median(spans[spans > 0])) if (spans > 0).any() else 1.0
        pause = max(_LONGEST_GAP * spans[spans > 0].sum(), 10 * usual)
        spans = np.where((spans <= 0) | (spans > pause), usual, spans)
        return np.concatenate([[0.0], np.cumsum(np.append(spans, usual))])

    def part(self, bins: slice | NDArray[np.bool_]) -> Part:
        """The shots of some bins."""
        whole = self.tally
        shots, sums = self.shots[:, bins].sum(axis=1), self.sums[:, bins].sum(axis=1)
        # Squares are not kept by time; their excess over the sums is nil for scores of 0 or 1.
        squares = np.maximum(sums + (whole.squares - whole.sums) * shots / whole.shots, 0.0)
        own = shots > 0
        squares = np.maximum(squares[own], sums[own] ** 2 / shots[own])
        tally = Tally(whole.depths[own], shots[own], sums[own], squares, whole.lowest)
        return Part(own, tally, self.bounds)

    def rate(self, first: int, stop: int) -> RatePoint:
        """r from a range of bins."""
        r, interval = None, None
        if fit := self.part(slice(first, stop)).fit:
            r = error_rate(fit.rate, self.num_qubits)
            interval = error_interval(fit.interval, self.num_qubits)
        end = self.end if stop == len(self.starts) else float(self.starts[stop])
        return RatePoint(start_s=float(self.starts[first]), end_s=end, r=r, r_interval=interval)

    def cuts(self, points: int) -> list[int]:
        """The bins that bound so many stretches of about equally many shots."""
        return list(np.unique(np.linspace(0, len(self.starts), points + 1).astype(int)).tolist())

    def trace(self, points: int) -> tuple[RatePoint, ...]:
        """r in so many stretches."""
        return tuple(self.rate(first, stop) for first, stop in pairwise(self.cuts(points)))
