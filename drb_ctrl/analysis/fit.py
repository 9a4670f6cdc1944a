"""The weighted fit, whose sampling unit is the circuit.

Circuits are weighted by a smooth model of their variance. The size of the error comes from the
circuits' actual residuals, so it does not rely on that model being right.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, stdtrit

from drb_ctrl.analysis.exponential import (
    Bounds,
    best_curve,
    fastest_rate,
    gradient,
    inverse,
    profile,
)
from drb_ctrl.analysis.scatter import Scatter, circuit_variance, estimate_scatter
from drb_ctrl.analysis.tally import Floats, Tally, ratio

LEVEL = 0.95
MANY = 1e6
"""Degrees of freedom that stand for a normal distribution."""

# Distances from the estimate, in standard errors, at which other rates are tested.
_DISTANCES = np.concatenate([np.arange(0.25, 3, 0.25), np.geomspace(3, 1e4, 14)])
_SHARES_OF_FASTEST = np.geomspace(0.01, 1, 24)
# The anytime interval is tightest when the rate is known to about an eighth.
_MIXTURE_INFORMATION = 8.0
SIGNIFICANT = 4.0
"""Standard errors by which a signal must stand out, so that noise is never fitted as a decay."""


@dataclass(frozen=True)
class Fit:
    """A + B·exp(−rate·(d − d₀)), where d₀ is the lowest depth, so that p = exp(−rate)."""

    rate: float
    asymptote: float
    amplitude: float
    """Of the decay at the lowest depth."""
    interval: tuple[float, float]
    """For the rate. The upper end is infinite if the signal may be gone by the second depth."""
    anytime: tuple[float, float] | None
    error: float
    """The rate's standard error."""
    freedom: float
    """The degrees of freedom of `error`."""
    scatter: Scatter
    observed: Floats
    """The mean at each depth, as the fit weighs its circuits."""
    expected: Floats
    variances: Floats
    """Of `observed`."""

    @property
    def is_resolved(self) -> bool:
        """Whether the data hold a signal at two depths or more, so that they bound the rate."""
        return self.amplitude > 0 and math.isfinite(self.interval[1])


def asymptote_bounds(chance: float, free: bool) -> Bounds:
    """A free A lies between 0 and halfway from the score of random bits to a perfect one."""
    return (0.0, (1 + chance) / 2) if free else (chance, chance)


def fit_weighted(tally: Tally, bounds: Bounds) -> Fit:
    """Fit a tally that has at least as many depths as the curve has free parameters."""
    depths = (tally.levels - tally.levels[0]).astype(float)
    expected, scatter = tally.level_means, Scatter()
    rate, asymptote = 0.0, bounds[0]
    for zooms in (1, 1, 2, 4):
        between = scatter.variance(tally.lengths(rate), expected, asymptote)
        noise = tally.shot_variance(expected)
        weights = 1 / circuit_variance(noise[tally.level], between[tally.level], tally.shots)
        level_weights = tally.by_level(weights)
        observed = tally.by_level(weights * tally.means) / level_weights
        curve = best_curve(depths, observed, level_weights, bounds, zooms)
        rate, asymptote, expected = float(curve.rates), float(curve.asymptotes), curve.means
        if zooms < 4:
            scatter = estimate_scatter(tally, tally.lengths(rate), expected, asymptote)

    amplitude = float(curve.amplitudes)
    slopes = gradient(rate, amplitude, depths, rate > 0 and bounds[0] < asymptote < bounds[1])
    error, inflation, freedom = _sandwich(tally, slopes, weights, expected)

    # Each other rate is tested with the variances that it would imply, as in Wilson's interval.
    # That keeps coverage when failures are rare or the circuits' distribution is skewed.
    reach = min(error, max(rate, 1 / depths[-1])) * _DISTANCES
    rates = np.concatenate([rate - reach[::-1], [rate], rate + reach, [np.inf]])
    if error > rate / 4:
        rates = np.append(rates, fastest_rate(depths) * _SHARES_OF_FASTEST)
    rates = np.unique(np.clip(rates, 0.0, fastest_rate(depths)))
    rivals = profile(rates, depths, observed, level_weights, bounds)
    usual_shots = tally.level_circuits / tally.by_level(1 / tally.shots)
    rival_between = scatter.variance(
        rates[:, None] * tally.levels, rivals.means, rivals.asymptotes[:, None]
    )
    rival_weights = level_weights * (
        circuit_variance(noise, between, usual_shots)
        / circuit_variance(tally.shot_variance(rivals.means), rival_between, usual_shots)
    )
    misfits = profile(rates, depths, observed, rival_weights[:, None, :], bounds).misfits
    scores = np.sqrt((np.diagonal(misfits) - misfits.min(axis=1)) / inflation)
    # The fastest rate is so far off that the scatter which it implies may be a wild guess.
    against_fastest = (rivals.misfits[-1] - float(curve.misfits)) / inflation
    is_clear = max(scores[-1] ** 2, against_fastest) > SIGNIFICANT**2

    def within(normal_quantile: float) -> tuple[float, float]:
        limit = -float(stdtrit(freedom, float(ndtr(-normal_quantile))))
        centre = min(int(np.searchsorted(rates, rate)), len(rates) - 1)
        if not is_clear:
            # The signal may be gone by the second depth, or may never have been there.
            return _crossing(rates[centre::-1], scores[centre::-1], SIGNIFICANT, 0.0), math.inf
        return (
            _crossing(rates[centre::-1], scores[centre::-1], limit, 0.0),
            _crossing(rates[centre:], scores[centre:], limit, float(rates[-1])),
        )

    return Fit(
        rate=rate,
        asymptote=asymptote,
        amplitude=amplitude,
        interval=within(student_quantile(MANY)),
        anytime=within(_anytime_quantile((rate / error) ** 2)),
        error=error,
        freedom=freedom,
        scatter=scatter,
        observed=observed,
        expected=expected,
        variances=1 / level_weights,
    )


def student_quantile(freedom: float) -> float:
    """How many standard errors a 95 % interval reaches to each side."""
    return float(stdtrit(freedom, (1 + LEVEL) / 2))


def _anytime_quantile(information: float) -> float:
    """Robbins' normal-mixture boundary, which a sequence of estimates crosses in 5 % of runs."""
    share = max(information / _MIXTURE_INFORMATION, 1.0)
    return math.sqrt((1 + 1 / share) * (math.log1p(share) - 2 * math.log(1 - LEVEL)))


def _sandwich(
    tally: Tally, slopes: Floats, weights: Floats, expected: Floats
) -> tuple[float, float, float]:
    """The rate's standard error, its variance over the model's, and its degrees of freedom."""
    level = tally.level
    covariance = inverse(slopes.T @ (slopes * tally.by_level(weights)[:, None]))
    influence = weights * (slopes @ covariance[0])[level]
    spare = 1 - weights * ((slopes @ covariance) * slopes).sum(axis=1)[level]
    modelled = influence**2 / weights
    # A circuit that alone fixes a parameter has no residual; only the model speaks for it.
    squares = (tally.means - expected[level]) ** 2
    seen = np.where(spare > 1e-3, influence**2 * ratio(squares, spare), modelled)
    shot_noise = influence**2 * tally.shot_variance(expected)[level] / tally.shots
    if not modelled.sum() > 0:
        return math.sqrt(covariance[0, 0]), 1.0, MANY
    inflation = float(max(seen.sum(), shot_noise.sum()) / modelled.sum())
    shares = modelled / modelled.sum()
    freedom = 1 / max(float(ratio(shares**2, np.where(spare > 1e-3, spare, 0)).sum()), 1 / MANY)
    freedom = max(freedom, 1.0)
    # As far as the weights rest on estimated scatter, they follow the noise a little. The
    # allowance has the form of Meier's, for a mean that is weighted by sample variances.
    inflation *= 1 + 4 * max(1 - float(shot_noise.sum() / modelled.sum()), 0.0) / freedom
    return math.sqrt(covariance[0, 0] * inflation), inflation, freedom


def _crossing(rates: Floats, scores: Floats, limit: float, otherwise: float) -> float:
    """Where the scores first pass the limit, going outwards from the estimate."""
    beyond = np.flatnonzero(scores[1:] > limit)
    if not len(beyond):
        return otherwise
    pair = slice(beyond[0], beyond[0] + 2)
    return float(np.interp(limit, scores[pair], rates[pair]))
