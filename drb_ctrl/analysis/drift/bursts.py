"""Short stretches in which far too many shots fail, as after a cosmic ray.

A burst is too short to move any one frequency or step, so every short window is tested by itself.
Its failures are few, and their tail is not normal: Bennett's inequality bounds it instead.
"""

import numpy as np

from drb_ctrl.analysis.drift.series import Series
from drb_ctrl.analysis.tally import ratio

_WIDTHS = (1, 2, 4, 8, 16)
"""In time bins. Windows overlap by half."""


def burst_p_value(series: Series, span: float) -> float:
    """Corrected for all the windows. `span` is the highest score less the lowest."""
    # A circuit counts by the signal that it has left to lose.
    weights = ratio(series.slopes[1], series.slopes[1].max())
    losses, variances = -weights @ series.residuals, (weights**2 * series.variances) @ series.counts
    totals = np.pad(np.cumsum([losses, variances], axis=1), [(0, 0), (1, 0)])
    windows = [(totals[:, w:] - totals[:, :-w])[:, :: max(w // 2, 1)] for w in _WIDTHS]
    loss, variance = np.maximum(np.concatenate(windows, axis=1), 0.0)
    excess = ratio(span * loss, variance)
    exponents = variance / span**2 * ((1 + excess) * np.log1p(excess) - excess)
    return float(len(exponents) * np.exp(-exponents.max()))
