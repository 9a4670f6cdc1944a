"""The decay's first slope, which is the mean error of a layer even where the decay is curved.

The circuits keep the weights of the exponential fit, and the curve gains one parameter.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from drb_ctrl.analysis import mixture
from drb_ctrl.analysis.exponential import Bounds, Profile, fastest_rate, scaled
from drb_ctrl.analysis.fit import Fit, crossing, sandwich, student_quantile
from drb_ctrl.analysis.scatter import circuit_variance
from drb_ctrl.analysis.tally import Floats, Tally

CURVED_BY_CHANCE = 0.01
"""The chance that a result whose decays are all exponential has one called curved."""

_SLOWEST, _FASTEST = 0.3, 30.0
"""The first slopes that are searched, as multiples of the ends of the exponential's interval."""
_SEARCHED = 15
_TESTED = np.linspace(0.0, 1.0, 18)


@dataclass(frozen=True)
class FirstSlope:
    """The best curve of the family in `mixture`."""

    rate: float
    interval: tuple[float, float]
    """For the rate, whatever the curvature. The upper end is infinite if the data set none."""
    curvature: float
    p_value: float
    """Of one exponential, against a decay that slows with depth."""
    asymptote: float
    amplitude: float
    """Of the decay at the lowest depth."""
    freedom: float

    def is_curved(self, decays: int) -> bool:
        """Whether the test fires, for one of so many decays in a result."""
        return self.p_value * decays < CURVED_BY_CHANCE


def fit_first_slope(tally: Tally, bounds: Bounds, fit: Fit) -> FirstSlope:
    """From a tally and its weighted fit, which must be resolved."""
    depths, weights = tally.levels.astype(float), 1 / fit.variances
    # The narrower the interval, the more finely the curvature must be found.
    zooms = 1 + max(math.ceil(math.log(max(fit.rate / fit.error, 1.0), 5)), 1)
    curvature, best = _best_curve(depths, fit, bounds, zooms)
    rate, asymptote, amplitude = float(best.rates), float(best.asymptotes), float(best.amplitudes)

    between = fit.scatter.variance(tally.lengths(fit.rate), fit.expected, fit.asymptote)
    noise = tally.shot_variance(fit.expected)
    by_circuit = 1 / circuit_variance(noise[tally.level], between[tally.level], tally.shots)
    by_circuit *= (weights / tally.by_level(by_circuit))[tally.level]
    is_asymptote_free = rate > 0 and bounds[0] < asymptote < bounds[1]
    slopes = mixture.gradient(rate, curvature, amplitude, depths, is_asymptote_free)
    _, inflation, freedom = sandwich(tally, slopes, by_circuit, best.means)

    rates = _rates_to_test(rate, fit, depths)
    scores = _scores(tally, bounds, fit, rates, rate, zooms) / math.sqrt(inflation)
    centre, limit = int(np.searchsorted(rates, rate)), student_quantile(freedom)
    low = crossing(rates[centre::-1], scores[centre::-1], limit, 0.0)
    high = crossing(rates[centre:], scores[centre:], limit, math.inf)

    # The first slope departs from the exponential's rate just as far as the curvature does from 0.
    gain = max(float(weights @ (fit.observed - fit.expected) ** 2 - best.misfits), 0.0)
    p_value = float(stdtr(freedom, -math.copysign(math.sqrt(gain / inflation), curvature)))
    return FirstSlope(rate, (low, high), curvature, p_value, asymptote, amplitude, freedom)


def _search_range(fit: Fit, depths: Floats) -> tuple[float, float]:
    fastest = min(_FASTEST * fit.interval[1], fastest_rate(depths - depths[0]))
    return _SLOWEST * fit.interval[0], max(fastest, fit.rate)


def _best_curve(depths: Floats, fit: Fit, bounds: Bounds, zooms: int) -> tuple[float, Profile]:
    """Narrow the rates about the best so far, starting with the exponential's among them."""
    weights, (slowest, fastest) = 1 / fit.variances, _search_range(fit, depths)
    rates = np.geomspace(max(slowest, 1e-4 * fastest), fastest, _SEARCHED)
    rates = np.unique(np.append(rates, [slowest, fit.rate]))
    while True:
        curvatures, curves = mixture.best_curvatures(
            rates, depths, fit.observed, weights, bounds, zooms
        )
        best = int(mixture.penalized(curves.misfits, curvatures).argmin())
        low, high = rates[max(best - 1, 0)], rates[min(best + 1, len(rates) - 1)]
        if high - low <= max(fit.error / 2, 1e-5 * high):
            break
        rates = np.unique(np.append(np.linspace(low, high, _SEARCHED + 1), rates[best]))
    shape = mixture.shapes(rates[best], curvatures[best], depths)
    return float(curvatures[best]), scaled(rates[best], shape, fit.observed, weights, bounds)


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


def _scores(
    tally: Tally, bounds: Bounds, fit: Fit, rates: Floats, estimate: float, zooms: int
) -> Floats:
    """How strongly the data reject each rate, with the variances that its curve would imply."""
    depths, weights = tally.levels.astype(float), 1 / fit.variances
    curvatures, curves = mixture.best_curvatures(
        rates, depths, fit.observed, weights, bounds, zooms
    )
    lengths = mixture.decay_lengths(rates, curvatures, depths)
    between = fit.scatter.variance(lengths, curves.means, curves.asymptotes[:, None])
    usual_shots = tally.level_circuits / tally.by_level(1 / tally.shots)
    implied = circuit_variance(tally.shot_variance(curves.means), between, usual_shots)
    weights = weights * implied[np.searchsorted(rates, estimate)] / implied
    _, own = mixture.best_curvatures(rates, depths, fit.observed, weights, bounds, zooms)
    rivals = np.exp(lengths[:, :1] - lengths)
    least = scaled(rates, rivals, fit.observed, weights[:, None, :], bounds).misfits.min(axis=1)
    return np.sqrt(np.maximum(own.misfits - least, 0.0))
