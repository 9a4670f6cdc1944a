"""The change-point test: is there a time before and after which the residuals differ?"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, owens_t

from drb_ctrl.analysis.drift.series import Series
from drb_ctrl.analysis.tally import Floats, ratio

# Where a step is looked for, as shares of the run: evenly, and more finely near the ends.
_CANDIDATES = np.concatenate([[0.01, 0.025], np.arange(1, 20) / 20, [0.975, 0.99]])


@dataclass(frozen=True)
class ChangePoint:
    """The likeliest step."""

    bin: int
    """The first bin after it."""
    power: float
    """χ² with one degree of freedom."""
    p_value: float
    """Corrected for the times and directions tried."""


def change_point(series: Series, shares: Floats) -> ChangePoint:
    """Test a fixed set of times, and then locate the step to the nearest bin."""
    before = np.cumsum(series.counts[:, :-1], axis=1) / series.sizes[:, None]
    spread = before * (1 - before)
    variance = (series.signal_variances * series.sizes) @ spread
    third = (series.weights**3 * series.thirds * series.sizes) @ (spread * (1 - 2 * before))
    # Rounding leaves a trace of variance where every row lies wholly on one side.
    variance[variance < 1e-9 * (series.signal_variances @ series.sizes)[:, None]] = 0.0
    scores = ratio(np.cumsum(series.signal[:, :-1], axis=1), np.sqrt(variance))
    powers = scores**2 * long_tail(scores * ratio(third, variance**1.5))
    tried = np.unique((_CANDIDATES * before.shape[1]).astype(int))
    earlier, later = tried[:-1], tried[1:]
    covariance = (series.signal_variances * series.sizes) @ (
        before[:, earlier] * (1 - before[:, later])
    )
    correlations = ratio(covariance, np.sqrt(variance[:, earlier] * variance[:, later]))
    p_values = _chance_of_any(np.sqrt(powers[:, tried].max(axis=1)), correlations) / shares
    best = powers[p_values.argmin() if p_values.min() > 0 else powers.max(axis=1).argmax()]
    return ChangePoint(int(best.argmax()) + 1, float(best.max()), float(p_values.min()))


def _chance_of_any(scores: Floats, correlations: Floats) -> Floats:
    """By row, a bound on the chance that any of a chain of normal scores passes ±`scores`.

    It is Hunter and Worsley's: the first passes, or one passes where the one before did not.
    """
    alike = np.clip(correlations, 0.0, 1.0)
    crossings = 2 * owens_t(scores[:, None], np.sqrt((1 - alike) / (1 + alike)))
    return np.asarray(2 * (ndtr(-scores) + crossings.sum(axis=1)))


def long_tail(tilts: Floats) -> Floats:
    """The deviance of a Poisson count over its squared score, given score times skew.

    Rare failures make a sum skewed, and a normal tail would overrate a cluster of them.
    """
    tilts = np.maximum(tilts, 1e-4)
    return 2 * ((1 + tilts) * np.log1p(tilts) - tilts) / tilts**2
