"""r through time: the ordinary fit, on the shots of one stretch at a time."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from drb_ctrl.analysis.exponential import Bounds
from drb_ctrl.analysis.fit import fit_weighted
from drb_ctrl.analysis.tally import Floats, Tally
from drb_ctrl.core.rates import error_interval, error_rate
from drb_schemas.results import RatePoint

_LONGEST_GAP = 0.25
"""As a share of the run."""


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

    def rate(self, first: int, stop: int) -> RatePoint:
        """r from a range of bins."""
        whole = self.tally
        shots, sums = self.shots[:, first:stop].sum(axis=1), self.sums[:, first:stop].sum(axis=1)
        # Squares are not kept by time; their excess over the sums is nil for scores of 0 or 1.
        squares = np.maximum(sums + (whole.squares - whole.sums) * shots / whole.shots, 0.0)
        own = shots > 0
        squares = np.maximum(squares[own], sums[own] ** 2 / shots[own])
        tally = Tally(whole.depths[own], shots[own], sums[own], squares, whole.lowest)
        r, interval = None, None
        fit = fit_weighted(tally, self.bounds) if len(tally.levels) >= 2 else None
        if fit is not None and fit.is_resolved:
            r = error_rate(fit.rate, self.num_qubits)
            interval = error_interval(fit.interval, self.num_qubits)
        end = self.end if stop == len(self.starts) else float(self.starts[stop])
        return RatePoint(start_s=float(self.starts[first]), end_s=end, r=r, r_interval=interval)

    def trace(self, points: int) -> tuple[RatePoint, ...]:
        """r in so many stretches of about equally many shots."""
        cuts = np.unique(np.linspace(0, len(self.starts), points + 1).astype(int))
        return tuple(self.rate(first, stop) for first, stop in pairwise(cuts.tolist()))
