"""A decay whose rate differs from shot to shot, and least squares for it.

Gamma-distributed rates give A + B·(1 + k·s·d)^(−1/k), where the curvature k is their variance over
their squared mean. k = 0 is one exponential, and an error that is the square of one Gaussian angle
gives k = 2. Below 0 the family goes on as a rate that grows in proportion to the depth.

A curve's `rate` is that of its first layer, −ln of the share of the signal that this leaves.
"""

import numpy as np

from drb_ctrl.analysis.exponential import Bounds, Profile, scaled
from drb_ctrl.analysis.tally import Floats

LEAST_CURVATURE, MOST_CURVATURE = -1.0, 4.0

_COARSE = np.linspace(LEAST_CURVATURE, MOST_CURVATURE, 11)
_ZOOM = np.linspace(-1.0, 1.0, 11)
_FLAT = 1e-9
_STEP = 1e-4
_TIE_BREAK = 0.01
"""Misfit for each squared unit of curvature, so that data which cannot tell give an exponential."""


def decay_lengths(rates: Floats | float, curvatures: Floats | float, depths: Floats) -> Floats:
    """−ln of the signal that is left at each depth, which is the last axis."""
    rate, curvature = np.asarray(rates)[..., None], np.asarray(curvatures)[..., None]
    spread = np.maximum(curvature, _FLAT)
    growth = np.maximum(-curvature, 0.0) * rate**2 / 2
    lengths = np.log1p(np.expm1(spread * rate) * depths) / spread + growth * (depths * (depths - 1))
    return np.asarray(lengths)


def shapes(rates: Floats | float, curvatures: Floats | float, depths: Floats) -> Floats:
    """The signal at each depth, as a share of that at the first."""
    lengths = decay_lengths(rates, curvatures, depths)
    return np.asarray(np.exp(lengths[..., :1] - lengths))


def best_curvatures(
    rates: Floats, depths: Floats, means: Floats, weights: Floats, bounds: Bounds, zooms: int
) -> tuple[Floats, Profile]:
    """At each rate, the best curvature and its curve. Each zoom finds it five times more finely.

    `weights` are by depth, or by rate and depth.
    """
    rows, step = np.arange(len(rates)), float(_COARSE[1] - _COARSE[0])
    tried = np.broadcast_to(_COARSE, (len(rates), len(_COARSE)))
    for _ in range(zooms + 1):
        shape = shapes(rates[:, None], tried, depths)
        misfits = scaled(rates, shape, means, weights[..., None, :], bounds).misfits
        chosen = penalized(misfits, tried).argmin(-1)
        best = tried[rows, chosen]
        tried = np.clip(best[:, None] + step * _ZOOM, LEAST_CURVATURE, MOST_CURVATURE)
        step /= 5
    return best, scaled(rates, shape[rows, chosen], means, weights, bounds)


def penalized(misfits: Floats, curvatures: Floats) -> Floats:
    """What the search minimises."""
    return misfits + _TIE_BREAK * curvatures**2


def gradient(
    rate: float, curvature: float, amplitude: float, depths: Floats, free_asymptote: bool
) -> Floats:
    """How the curve moves with the rate, the curvature, B and, if it is free, A; a row a depth."""
    step = _STEP * max(rate, _STEP / float(depths[-1]))
    rates = np.array([rate, rate + step, rate])
    shape, faster, bent = shapes(rates, np.array([0.0, 0.0, _STEP]) + curvature, depths)
    columns = [amplitude * (faster - shape) / step, amplitude * (bent - shape) / _STEP, shape]
    return np.stack([*columns, np.ones_like(shape)] if free_asymptote else columns, axis=-1)
