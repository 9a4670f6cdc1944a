"""A decay whose rate differs from shot to shot, and least squares for it.

The curvature k is the rate's variance over its squared mean, and k = 0 is one exponential. Two
kinds of spread are tried, which differ in how far the first slope lies from the later ones:

- Gamma-distributed rates, as from many slow causes, give (1 + k·s·d)^(−1/k).
- A steady floor, with a share f = √(k/2) of the rate from the square of one Gaussian angle, gives
  exp(−(1−f)·s·d)·(1 + 2·f·s·d)^(−1/2).

They are the same from k = 2 on. Below 0, both go on as a rate that grows in proportion to the
depth. A curve's `rate` is that of its first layer, −ln of the share of the signal that this leaves.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drb_ctrl.analysis.exponential import Bounds, scaled
from drb_ctrl.analysis.tally import Floats

GAUSSIAN_CURVATURE = 2.0
"""The most that errors can have which are squares of Gaussian angles, however many."""

_LEAST_CURVATURE = -1.0
_COARSE = np.linspace(0.0, 1.0, 7)
_ZOOM = np.linspace(-1.0, 1.0, 9)
_KINDS = np.array([False, True])
_FLAT = 1e-9
_STEP = 1e-4
_TIE_BREAK = 0.01
"""Misfit for each squared unit of curvature, so that data which cannot tell give an exponential."""


def decay_lengths(
    rates: ArrayLike, curvatures: ArrayLike, has_floor: ArrayLike, depths: Floats
) -> Floats:
    """−ln of the signal that is left at each depth, which is the last axis."""
    rate, curvature = np.asarray(rates)[..., None], np.asarray(curvatures)[..., None]
    variance = np.maximum(curvature, _FLAT)
    spread = np.maximum(variance, GAUSSIAN_CURVATURE * np.asarray(has_floor)[..., None])
    varying = rate * np.sqrt(variance / spread)
    growth = np.maximum(-curvature, 0.0) * rate**2 / 2
    steady = (rate - varying + growth * (depths - 1)) * depths
    return np.asarray(steady + np.log1p(np.expm1(spread * varying) * depths) / spread)


def shapes(rates: ArrayLike, curvatures: ArrayLike, has_floor: ArrayLike, depths: Floats) -> Floats:
    """The signal at each depth, as a share of that at the first."""
    lengths = decay_lengths(rates, curvatures, has_floor, depths)
    return np.asarray(np.exp(lengths[..., :1] - lengths))


@dataclass(frozen=True)
class Bends:
    """The best way to bend the curve at each of several rates."""

    curvatures: Floats
    has_floor: NDArray[np.bool_]
    misfits: Floats


@dataclass(frozen=True)
class Search:
    """The mean scores by depth, and the curves that are tried on them."""

    depths: Floats
    means: Floats
    bounds: Bounds
    most_curvature: float
    zooms: int
    """Each finds the curvature four times more finely."""

    def bends(self, rates: Floats, weights: Floats) -> Bends:
        """`weights` are by depth, or by rate and depth."""
        coarse = _LEAST_CURVATURE + (self.most_curvature - _LEAST_CURVATURE) * _COARSE
        tried, step = np.broadcast_to(coarse, (len(rates), 2, len(coarse))), coarse[1] - coarse[0]
        for _ in range(self.zooms + 1):
            shape = shapes(rates[:, None, None], tried, _KINDS[:, None], self.depths)
            curves = scaled(rates, shape, self.means, weights[..., None, None, :], self.bounds)
            misfits = curves.misfits + _TIE_BREAK * tried**2
            best = np.take_along_axis(tried, misfits.argmin(-1)[..., None], -1)
            tried = np.clip(best + step * _ZOOM, _LEAST_CURVATURE, self.most_curvature)
            step /= 4
        least = misfits.min(-1)
        kinds = least.argmin(-1)
        return Bends(best[np.arange(len(rates)), kinds, 0], _KINDS[kinds], least.min(-1))


@dataclass(frozen=True)
class Mixture:
    """One curve, less its A and B."""

    rate: float
    curvature: float
    has_floor: bool

    def lengths(self, depths: Floats) -> Floats:
        """As `decay_lengths`."""
        return decay_lengths(self.rate, self.curvature, self.has_floor, depths)

    def shape(self, depths: Floats) -> Floats:
        """As `shapes`."""
        return shapes(self.rate, self.curvature, self.has_floor, depths)

    def gradient(self, amplitude: float, depths: Floats, free_asymptote: bool) -> Floats:
        """How it moves with the rate, the curvature, B and, if it is free, A; a row a depth."""
        step = _STEP * max(self.rate, _STEP / float(depths[-1]))
        rates = self.rate + np.array([0.0, step, 0.0])
        curvatures = self.curvature + np.array([0.0, 0.0, _STEP])
        shape, faster, bent = shapes(rates, curvatures, self.has_floor, depths)
        columns = [amplitude * (faster - shape) / step, amplitude * (bent - shape) / _STEP, shape]
        return np.stack([*columns, np.ones_like(shape)] if free_asymptote else columns, axis=-1)
