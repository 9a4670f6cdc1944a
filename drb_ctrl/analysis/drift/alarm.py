"""The live alarm: an e-process, so that it may be watched without pause.

Each block of shots is compared, circuit by circuit, with all that came before it. On a steady
device these weighted residuals are uncorrelated from block to block. Their likelihood ratio,
averaged over every starting block and over shifts of many sizes, is kept up to date by one
recursion. Ville's inequality bounds the chance that this e-value ever reaches 1/α.
"""

import numpy as np

from drb_ctrl.analysis.drift.weights import (
    DIRECTION_SHARES,
    FALSE_ALARM_RATE,
    SHARES,
    moments,
    sensitivities,
)
from drb_ctrl.analysis.layout import Layout
from drb_ctrl.analysis.tally import Floats, ratio, totals

_SMALLEST_BLOCK = 256
_BLOCKS_PER_LENGTH = 48
_SIZES = 2.0 ** np.arange(-3.0, 3.0)
# The shifts that are tested for, in standard deviations of one block's residual.
_SHIFTS = np.concatenate([-_SIZES, _SIZES])
_LOG_PRIORS = np.log(DIRECTION_SHARES / len(_SHIFTS))[:, None]
_PRIOR_BLOCKS = 100


class Alarm:
    """Watches every decay of a layout. A look costs the same however many came before."""

    def __init__(self, layout: Layout) -> None:
        curves = len(layout.curves)
        self.next_look = _SMALLEST_BLOCK
        """The number of shots at which the block now open ends."""
        self.times: list[float | None] = [None] * curves
        """When each decay's alarm went off."""
        self.p_values = np.ones(curves)
        self._share = SHARES["alarm"] / curves
        self._looks = 0
        self._log_e_values = np.full((curves, 2, len(_SHIFTS)), -np.inf)
        self._past_shots = self._past_sums = np.zeros(0)
        self.extend(layout)

    def extend(self, layout: Layout) -> None:
        """Follow a layout that has gained circuits."""
        sizes = [len(curve.circuits) for curve in layout.curves]
        circuits = np.concatenate([curve.circuits for curve in layout.curves])
        # One entry for each circuit of each curve, by circuit, so that new ones come last.
        order = np.argsort(circuits, kind="stable")
        self._circuit, self._curve = circuits[order], np.repeat(np.arange(len(sizes)), sizes)[order]
        self._group = np.array([curve.group for curve in layout.curves])[self._curve]
        self._chance = np.array([layout.chance(curve) for curve in layout.curves])[self._curve]
        self._depth = layout.depths[self._circuit]
        self._stratum = np.unique(self._depth * len(sizes) + self._curve, return_inverse=True)[1]
        more = (0, len(order) - len(self._past_shots))
        self._past_shots = np.pad(self._past_shots, more)
        self._past_sums = np.pad(self._past_sums, more)

    def look(
        self, position: int, time: float, shots: Floats, sums: Floats, squares: Floats
    ) -> None:
        """Close the open block, given the totals by circuit (and group) of `position` shots."""
        self.next_look = position + max(_SMALLEST_BLOCK, position // _BLOCKS_PER_LENGTH)
        entry = (self._circuit, self._group)
        shots, sums, squares = shots[self._circuit], sums[entry], squares[entry]
        past_shots, past_sums = self._past_shots, self._past_sums
        self._past_shots, self._past_sums = shots, sums
        kept = past_shots > 0
        if not (shots > past_shots)[kept].any():
            return
        shots, sums, squares = shots[kept], sums[kept], squares[kept]
        slopes, pooled = sensitivities(
            self._stratum[kept], self._depth[kept], self._chance[kept], shots, sums, squares
        )
        weights = slopes / pooled
        variance, third = moments(shots, sums, squares)
        # Moments of sampling the block from all the circuit's shots, without replacement.
        share = 1 - past_shots[kept] / shots
        residuals = sums * (1 - share) - past_sums[kept]
        size = shots * share * (1 - share)
        total = self._by_curve(kept, weights * residuals)
        spread = self._by_curve(kept, weights**2 * variance * size)
        skew = self._by_curve(kept, weights**3 * third * size * (1 - 2 * share))
        self._update(ratio(total, np.sqrt(spread)), ratio(skew, spread**1.5), spread > 0)
        for curve in np.flatnonzero(self.p_values <= FALSE_ALARM_RATE):
            if self.times[curve] is None:
                self.times[curve] = time

    def _by_curve(self, kept: np.ndarray, values: Floats) -> Floats:
        """Sums by curve and direction, from values by direction and kept circuit."""
        return np.stack([totals(self._curve[kept], row, len(self.times)) for row in values], axis=1)

    def _update(self, scores: Floats, skews: Floats, informative: np.ndarray) -> None:
        # On the side of the long tail, the cumulant is that of a Poisson count of that skew.
        tilt = np.clip(skews[..., None] * _SHIFTS, 1e-3, 50.0)
        cumulant = _SHIFTS**2 * (np.expm1(tilt) - tilt) / tilt**2
        log_ratio = np.where(informative[..., None], scores[..., None] * _SHIFTS - cumulant, 0.0)
        age = _PRIOR_BLOCKS + self._looks
        self._looks += 1
        log_prior = np.log(_PRIOR_BLOCKS / (age * (age + 1))) + _LOG_PRIORS
        self._log_e_values = np.logaddexp(self._log_e_values, log_prior) + log_ratio
        log_value = np.maximum(np.logaddexp.reduce(self._log_e_values, axis=(1, 2)), 0.0)
        self.p_values = np.minimum(self.p_values, np.exp(-log_value) / self._share)
