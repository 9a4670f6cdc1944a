"""Least squares for A + B·exp(−rate·d), which needs no starting guess and always converges.

At a given rate the best A and B have a closed form, so only the rate is searched. Depth is the
last axis of every array, and the other axes broadcast: one call can fit many data sets.
"""

from dataclasses import dataclass

import numpy as np

from drb_ctrl.analysis.tally import Floats, ratio

Bounds = tuple[float, float]
"""The range allowed to A; both ends are equal where it is fixed."""

_COARSE = np.linspace(0.0, 1.0, 96)
_ZOOM = np.linspace(-1.0, 1.0, 33)


@dataclass(frozen=True)
class Profile:
    """The best curve at each of several rates."""

    rates: Floats
    asymptotes: Floats
    amplitudes: Floats
    means: Floats
    """The curve at each depth."""
    misfits: Floats
    """Weighted sums of squared residuals."""


def profile(
    rates: Floats, depths: Floats, means: Floats, weights: Floats, bounds: Bounds
) -> Profile:
    """The best A within `bounds`, and the best B that is not negative, at each rate."""
    return scaled(rates, np.exp(-rates[..., None] * depths), means, weights, bounds)


def scaled(rates: Floats, shape: Floats, means: Floats, weights: Floats, bounds: Bounds) -> Profile:
    """As `profile`, for A + B·shape, with any shape at each rate."""
    weighted = weights * shape
    cross, square, along = weighted.sum(-1), np.vecdot(weighted, shape), np.vecdot(weighted, means)
    if bounds[0] == bounds[1]:
        asymptotes = np.full(along.shape, bounds[0])
    else:
        total, plain = weights.sum(-1), np.vecdot(weights, means)
        free = ratio(plain * square - along * cross, total * square - cross**2)
        rising = along < free * cross
        asymptotes = np.clip(np.where(rising, plain / total, free), *bounds)
    amplitudes = np.maximum(ratio(along - asymptotes * cross, square), 0.0)
    curves = asymptotes[..., None] + amplitudes[..., None] * shape
    return Profile(rates, asymptotes, amplitudes, curves, np.vecdot(weights, (means - curves) ** 2))


def fastest_rate(depths: Floats) -> float:
    """A rate at which nothing is left by the second depth. `depths` rise from 0."""
    return 20.0 / float(depths[1])


def best_curve(
    depths: Floats, means: Floats, weights: Floats, bounds: Bounds, zooms: int = 5
) -> Profile:
    """The least-squares curve. Each zoom finds the rate 16 times more finely."""
    slowest = 1e-7 / float(depths[-1])
    logs = np.log(slowest) + np.log(fastest_rate(depths) / slowest) * _COARSE
    step, ends = logs[1] - logs[0], (logs[0], logs[-1])
    for _ in range(zooms + 1):
        misfits = profile(np.exp(logs), depths, means[..., None, :], weights, bounds).misfits
        best = np.take_along_axis(
            np.broadcast_to(logs, misfits.shape), misfits.argmin(-1)[..., None], -1
        )
        logs, step = np.clip(best + step * _ZOOM, *ends), step / 16
    rates = np.exp(best[..., 0])
    return profile(np.where(rates < 2 * slowest, 0.0, rates), depths, means, weights, bounds)


def gradient(rate: float, amplitude: float, depths: Floats, free_asymptote: bool) -> Floats:
    """How the curve moves with the rate, with B and, if it is free, with A; a row a depth."""
    shape = np.exp(-rate * depths)
    columns = [-amplitude * depths * shape, shape, np.ones_like(shape)]
    return np.stack(columns if free_asymptote else columns[:2], axis=-1)


def inverse(information: Floats) -> Floats:
    """The covariance from an information matrix; vast along directions that it does not fix."""
    scale = np.sqrt(np.maximum(np.diagonal(information, axis1=-2, axis2=-1), 1e-60))
    scales = scale[..., :, None] * scale[..., None, :]
    ridge = 1e-12 * np.eye(information.shape[-1])
    return np.asarray(np.linalg.inv(information / scales + ridge) / scales, dtype=np.float64)
