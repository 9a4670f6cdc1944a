"""Thumbnail plots for the rows of a table, as SVG path data in a box of 120 by 26."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from drb_ctrl.report.decays import fitted
from drb_schemas.checks_outcomes import GroupTrend
from drb_schemas.results import Decay

_MOST_POINTS = 120


class Thumbnail(NamedTuple):
    """Paths to draw as a line, as dots and as a limit."""

    line: str = ""
    dots: str = ""
    limit: str = ""


def _path(x: ArrayLike, y: ArrayLike, *, dots: bool = False) -> str:
    """Through points of the unit square, lifting the pen where y is missing."""
    parts, is_down = [], False
    for across, up in zip(np.ravel(x).tolist(), np.clip(np.ravel(y), 0, 1).tolist(), strict=True):
        was_down, is_down = is_down, not math.isnan(up)
        if is_down:
            point = f"{3 + 114 * across:.1f} {23 - 20 * up:.1f}"
            parts.append(f"L{point}" if was_down and not dots else f"M{point}h0")
    return "".join(parts)


def decay_thumbnail(decay: Decay) -> Thumbnail:
    """The mean at each depth, and the fit."""
    if not decay.depths:
        return Thumbnail()
    depths = np.array([point.depth for point in decay.depths], dtype=float)
    deepest, smooth = depths[-1] or 1.0, np.linspace(0, 1, 16) ** 2
    curve = fitted(decay, smooth * deepest)
    dots = _path(depths / deepest, [point.mean for point in decay.depths], dots=True)
    return Thumbnail("" if curve is None else _path(smooth, curve), dots)


def trend_thumbnail(group: GroupTrend) -> Thumbnail:
    """r by round, from 0 up. Where rounds crowd, the highest of each bunch stands for it."""
    starts = np.arange(0, len(group.r), len(group.r) // _MOST_POINTS + 1)
    r = np.fmax.reduceat(np.array(group.r, dtype=float), starts)
    top = np.nanmax([*r, group.max_r[-1]])
    # Spaced from the right, so that a single round stands where the latest always does.
    x = np.linspace(1, 0, len(r))[::-1]
    limit = _path([0, 1], [group.max_r[-1] / top] * 2)
    return Thumbnail(_path(x, r / top), _path(x[-1:], r[-1:] / top, dots=True), limit)
