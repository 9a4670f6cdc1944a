"""The fit of the direct RB papers: unweighted least squares of depth means, and a bootstrap."""

import math

import numpy as np

from drb_ctrl.analysis.exponential import Bounds, best_curve, fastest_rate
from drb_ctrl.analysis.fit import LEVEL, MANY, Fit, fit_weighted
from drb_ctrl.analysis.scatter import Scatter
from drb_ctrl.analysis.tally import Floats, Tally, ratio

RESAMPLES = 400


def fit_plain(tally: Tally, bounds: Bounds, chance: float) -> Fit:
    """Circuits are resampled within each depth, and then their shots, with a fixed seed."""
    # Least squares alone would fit a decay to noise.
    if not (weighted := fit_weighted(tally, (chance, chance))).is_resolved:
        return weighted
    depths = (tally.levels - tally.levels[0]).astype(float)
    weights = np.ones(len(depths))
    observed = tally.by_level(tally.means) / tally.level_circuits
    curve = best_curve(depths, observed, weights, bounds)
    resampled = _resample(tally, np.random.default_rng(0))
    rates = best_curve(depths, resampled, weights, bounds, zooms=2).rates
    low, high = np.quantile(rates, [(1 - LEVEL) / 2, (1 + LEVEL) / 2])
    # Resampling data with no failure, or no decay, gives the same rate every time.
    if high == 0:
        high = weighted.interval[1]
    # The resamples' rates are found less finely than the estimate.
    low, high = min(low, curve.rates), max(high, curve.rates)
    # Beyond half the fastest rate, the signal at the second depth is under 0.005 %.
    is_bounded = curve.rates < fastest_rate(depths) / 2
    return Fit(
        rate=float(curve.rates),
        asymptote=float(curve.asymptotes),
        amplitude=float(curve.amplitudes),
        interval=(float(low), float(high) if is_bounded else math.inf),
        anytime=None,
        error=float(rates.std()),
        freedom=MANY,
        scatter=Scatter(),
        observed=observed,
        expected=curve.means,
        variances=np.maximum(resampled.var(axis=0), 1e-30),
    )


def _resample(tally: Tally, rng: np.random.Generator) -> Floats:
    """Depth means by resample and depth.

    A circuit's shots are drawn from the two scores, 1 and a lower one, that give its mean and
    variance. For scores of 0 or 1 that is exactly a resampling of its shots.
    """
    variances = np.maximum(tally.squares / tally.shots - tally.means**2, 0.0)
    drops = 1 - tally.means + ratio(variances, 1 - tally.means)
    failures = np.clip(ratio(1 - tally.means, drops), 0.0, 1.0)
    columns = []
    for level in range(len(tally.levels)):
        own = np.flatnonzero(tally.level == level)
        drawn = rng.choice(own, (RESAMPLES, len(own)))
        shots = tally.shots[drawn]
        failed = rng.binomial(shots.astype(np.int64), failures[drawn]) / shots
        columns.append((1 - drops[drawn] * failed).mean(axis=1))
    return np.stack(columns, axis=1)
