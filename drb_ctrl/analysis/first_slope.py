"""The decay's first slope, which is the mean error of a layer even where the decay is curved.

The circuits keep the weights of the exponential fit, and the curve may bend as `mixture` says.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtr

from drb_ctrl.analysis.exponential import Bounds, fastest_rate, scaled
from drb_ctrl.analysis.fit import Fit, crossing, sandwich, student_quantile
from drb_ctrl.analysis.mixture import GAUSSIAN_CURVATURE, Mixture, Search, decay_lengths
from drb_ctrl.analysis.scatter import circuit_variance
from drb_ctrl.analysis.tally import Floats, Tally

CURVED_BY_CHANCE = 0.01
"""The chance that a result whose decays are all exponential has one called curved."""
SPEEDS_UP_BY_CHANCE = 0.005
"""The same for the other side, on which r errs high."""

_MOST_CURVATURE = 5.0
_BEYOND_GAUSSIAN = 1.0
"""The misfit that more curvature than Gaussian noise has must save, for it to be allowed."""
_SLOWEST, _FASTEST = 0.3, 30.0
"""The first slopes that are searched, as multiples of the ends of the exponential's interval."""
_SEARCHED = 12
_REFINEMENTS = 3
_TESTED = np.linspace(0.0, 1.0, 14)


@dataclass(frozen=True)
class FirstSlope:
    """The best curve that may bend."""

    curve: Mixture
    interval: tuple[float, float]
    """For its rate, whatever the bend. The upper end is infinite if the data set none."""
    p_value: float
    """Of one exponential, against a decay that slows with depth."""
    asymptote: float
    amplitude: float
    """Of the decay at the lowest depth."""

    def is_curved(self, decays: int) -> bool:
        """Whether the test fires, for one of so many decays in a result."""
        return self.p_value * decays < CURVED_BY_CHANCE

    def speeds_up(self, decays: int) -> bool:
        """As `is_curved`, for a decay that gets faster with depth."""
        return (1 - self.p_value) * decays < SPEEDS_UP_BY_CHANCE


def fit_first_slope(tally: Tally, bounds: Bounds, fit: Fit) -> FirstSlope:
    """From a tally and its weighted fit, which must be resolved."""
    search, curve = _search(tally, bounds, fit)
    weights, shape = 1 / fit.variances, curve.shape(search.depths)
    best = scaled(np.array(curve.rate), shape, fit.observed, weights, bounds)
    asymptote, amplitude = float(best.asymptotes), float(best.amplitudes)
    is_asymptote_free = curve.rate > 0 and bounds[0] < asymptote < bounds[1]
    slopes = curve.gradient(amplitude, search.depths, is_asymptote_free)
    _, inflation, freedom = sandwich(tally, slopes, _circuit_weights(tally, fit), best.means)

    limit = student_quantile(freedom) * math.sqrt(inflation)
    interval = _interval(tally, fit, search, curve.rate, limit)

    # The first slope parts from the exponential's rate as the curvature does from 0, so their
    # errors have about the same scale and degrees of freedom.
    gain = max(float(weights @ (fit.observed - fit.expected) ** 2 - best.misfits), 0.0)
    p_value = float(stdtr(freedom, -math.copysign(math.sqrt(gain / inflation), curve.curvature)))
    return FirstSlope(curve, interval, p_value, asymptote, amplitude)


def _circuit_weights(tally: Tally, fit: Fit) -> Floats:
    """Each depth's weight in the fit, shared among its circuits."""
    between = fit.scatter.variance(tally.lengths(fit.rate), fit.expected, fit.asymptote)
    noise = tally.shot_variance(fit.expected)
    shares = 1 / circuit_variance(noise[tally.level], between[tally.level], tally.shots)
    return shares / (fit.variances * tally.by_level(shares))[tally.level]


def _search(tally: Tally, bounds: Bounds, fit: Fit) -> tuple[Search, Mixture]:
    """The curves to try, and their best. They bend as Gaussian noise can, unless data ask more."""
    # The narrower the interval, the more finely the curvature must be found.
    zooms = max(math.ceil(math.log(max(fit.rate / fit.error, 1.0), 4)), 2)
    usual = Search(tally.levels.astype(float), fit.observed, bounds, GAUSSIAN_CURVATURE, zooms)
    curve, misfit = _best_curve(usual, fit)
    if curve.curvature > 0.9 * GAUSSIAN_CURVATURE:
        wider = replace(usual, most_curvature=_MOST_CURVATURE)
        other, least = _best_curve(wider, fit)
        if misfit - least > _BEYOND_GAUSSIAN:
            return wider, other
    return usual, curve


def _search_range(fit: Fit, depths: Floats) -> tuple[float, float]:
    fastest = min(_FASTEST * fit.interval[1], fastest_rate(depths - depths[0]))
    return _SLOWEST * fit.interval[0], max(fastest, fit.rate)


def _best_curve(search: Search, fit: Fit) -> tuple[Mixture, float]:
    """With its misfit. The rates close in on the best so far, from the exponential's on."""
    slowest, fastest = _search_range(fit, search.depths)
    rates = np.geomspace(max(slowest, 1e-4 * fastest), fastest, _SEARCHED)
    rates = np.unique(np.append(rates, [slowest, fit.rate]))
    while True:
        bends = search.bends(rates, 1 / fit.variances)
        best = int(bends.misfits.argmin())
        low, high = rates[max(best - 1, 0)], rates[min(best + 1, len(rates) - 1)]
        if high - low <= max(fit.error, 1e-5 * high):
            curvature, has_floor = float(bends.curvatures[best]), bool(bends.has_floor[best])
            return Mixture(float(rates[best]), curvature, has_floor), float(bends.misfits[best])
        below, above = (np.linspace(rates[best], end, _SEARCHED // 2 + 1) for end in (low, high))
        rates = np.union1d(below, above)


def _interval(
    tally: Tally, fit: Fit, search: Search, rate: float, limit: float
) -> tuple[float, float]:
    """The rates about the best whose scores are within the limit."""
    rates = _rates_to_test(rate, fit, search.depths)
    for _ in range(_REFINEMENTS):
        centre = int(np.searchsorted(rates, rate))
        scores = _scores(tally, fit, search, rates, centre)
        low = crossing(rates[centre::-1], scores[centre::-1], limit, 0.0)
        high = crossing(rates[centre:], scores[centre:], limit, math.inf)
        # Where only the curvature's range ends the interval, the scores are flat and then steep.
        inner, outer = np.sort([scores[:-1], scores[1:]], axis=0)
        kinks = np.flatnonzero((inner < limit / 3) & (outer > limit))
        if not len(kinks):
            break
        rates = np.union1d(rates, np.linspace(rates[kinks], rates[kinks + 1], 7)[1:-1])
    return low, high


def _rates_to_test(rate: float, fit: Fit, depths: Floats) -> Floats:
    """Rising rates over the whole range, which lie close together near the estimate."""
    slowest, fastest = _search_range(fit, depths)
    nearest = (fit.interval[1] - fit.interval[0]) / 4
    below, above = (
        nearest * (max(room, nearest) / nearest) ** _TESTED
        for room in (rate - slowest, fastest - rate)
    )
    rates = np.concatenate([[0.0], rate - below, [rate], rate + above])
    return np.unique(np.clip(rates, 0.0, fastest))


def _scores(tally: Tally, fit: Fit, search: Search, rates: Floats, centre: int) -> Floats:
    """How strongly the data reject each rate, with the variances that its curve would imply."""
    weights = 1 / fit.variances
    bends = search.bends(rates, weights)
    lengths = decay_lengths(rates, bends.curvatures, bends.has_floor, search.depths)
    shape = np.exp(lengths[:, :1] - lengths)
    curves = scaled(rates, shape, search.means, weights, search.bounds)
    between = fit.scatter.variance(lengths, curves.means, curves.asymptotes[:, None])
    usual_shots = tally.level_circuits / tally.by_level(1 / tally.shots)
    implied = circuit_variance(tally.shot_variance(curves.means), between, usual_shots)
    weights = weights * implied[centre] / implied
    rivals = scaled(rates, shape, search.means, weights[:, None, :], search.bounds)
    own = np.minimum(search.bends(rates, weights).misfits, np.diagonal(rivals.misfits))
    return np.asarray(np.sqrt(np.maximum(own - rivals.misfits.min(axis=1), 0.0)))
