"""Leakage of one qubit, where a leaked qubit is read as one of its two levels.

With random targets, a leaked qubit still succeeds half of the time, and r counts only 3/4 of the
leakage. On n qubits the missing part is 4⁻ⁿ, too little to matter.
"""

import numpy as np
from numpy.typing import NDArray

from drb_ctrl.analysis.fit import Fit
from drb_ctrl.analysis.layout import Layout
from drb_ctrl.analysis.tally import Tally
from drb_ctrl.core.design import Curve
from drb_schemas.notices import Notice

_SIGNIFICANT = 4.0
_FEWEST_OF_A_TARGET = 2

FAVOURS_A_TARGET = Notice(
    code="leakage",
    message="One outcome grows more common with depth, whatever the target, so the qubit is "
    "probably leaking out of its two levels. r counts only three quarters of the leakage, and so "
    "is too low. Check the pulses' DRAG term and length.",
)


def favours_a_target(
    layout: Layout, curve: Curve, circuits: NDArray[np.intp], tally: Tally, fit: Fit
) -> bool:
    """Whether the gap between the two targets' scores grows with depth.

    Uneven readout opens such a gap too, but the same one at every depth.
    """
    if len(curve.qubits) != 1:
        return False
    is_one = layout.targets[circuits, curve.columns].any(axis=1)
    shot_noise, lost = tally.shot_variance(fit.expected), -np.expm1(-tally.lengths(fit.rate))
    points = []
    for level in range(len(tally.levels)):
        own = tally.level == level
        zeros, ones = tally.means[own & ~is_one], tally.means[own & is_one]
        if min(len(zeros), len(ones)) >= _FEWEST_OF_A_TARGET:
            spread = (len(zeros) * zeros.var() + len(ones) * ones.var()) / (own.sum() - 2)
            variance = max(spread, shot_noise[level] * np.mean(1 / tally.shots[own]))
            weight = len(zeros) * len(ones) / own.sum() / variance
            points.append((lost[level], ones.mean() - zeros.mean(), weight))
    if len(points) < 2:
        return False
    shapes, gaps, weights = np.transpose(points)
    centred = shapes - np.average(shapes, weights=weights)
    return bool((weights @ (centred * gaps)) ** 2 > _SIGNIFICANT**2 * (weights @ centred**2))
