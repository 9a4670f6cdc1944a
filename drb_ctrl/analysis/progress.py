"""How well r is known so far, and what stands in the way of knowing it better."""

import math
from dataclasses import dataclass

from drb_ctrl.analysis.exponential import gradient, inverse
from drb_ctrl.analysis.fit import Fit, student_quantile
from drb_ctrl.analysis.recorder import Recorder
from drb_ctrl.analysis.summary import fit_curve
from drb_ctrl.analysis.tally import Tally


@dataclass(frozen=True)
class Progress:
    """The state of the least precise of the decays that are resolved."""

    precision: float
    """Half the interval's width over r; 0 if no decay is resolved."""
    scatter_share: float
    """The part of the variance that more shots of the same circuits would leave."""
    has_unresolved: bool
    """Whether some decay cannot yet be told from none, or from a total one."""

    @property
    def floor(self) -> float:
        """The precision that endless shots would give."""
        return self.precision * math.sqrt(self.scatter_share)


def progress(recorder: Recorder) -> Progress:
    """Fit every decay, and report on the worst."""
    precision, scatter_share, has_unresolved = 0.0, 0.0, False
    is_reversed = recorder.bits_are_reversed
    for curve in recorder.layout.curves:
        fit = None if is_reversed else fit_curve(recorder, curve)
        if fit is None or not fit.is_resolved or fit.interval[0] == 0:
            has_unresolved = True
            continue
        low, middle, high = (-math.expm1(-x) for x in (fit.interval[0], fit.rate, fit.interval[1]))
        modelled, noise = _variances(recorder.tally(curve), fit, recorder.layout.free_asymptote)
        # An interval that is narrow only because the residuals happen to be small does not count.
        expected = student_quantile(fit.freedom) * math.sqrt(modelled) * (1 - middle)
        relative_width = max((high - low) / 2, expected) / middle
        if relative_width > precision:
            precision = relative_width
            scatter_share = max(1 - noise / modelled, 0)
    return Progress(precision, scatter_share, has_unresolved)


def _variances(tally: Tally, fit: Fit, free_asymptote: bool) -> tuple[float, float]:
    """The rate's variance under the model of the scatter, and the part that is shot noise."""
    depths = (tally.levels - tally.levels[0]).astype(float)
    slopes = gradient(fit.rate, fit.amplitude, depths, free_asymptote)
    covariance = inverse(slopes.T @ (slopes / fit.variances[:, None]))
    influence = slopes @ covariance[0] / fit.variances
    total = tally.shot_variance(fit.expected)
    between = fit.scatter.variance(tally.lengths(fit.rate), fit.expected, fit.asymptote)
    noise = (total - between.clip(max=total)) / tally.level_shots
    return float(covariance[0, 0]), float(influence**2 @ noise)
