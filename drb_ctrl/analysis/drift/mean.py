"""The mean of r(t).

One fit of all the shots leans to the quiet times, as only they leave a signal in deep circuits.
So the shots are divided into parts in which r is about steady, and each part is fitted alone.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from drb_ctrl.analysis.derived import Measured
from drb_ctrl.analysis.drift.series import within_circuits
from drb_ctrl.analysis.drift.steps import change_point
from drb_ctrl.analysis.drift.trace import BinnedScores, Part
from drb_ctrl.analysis.drift.weights import DIRECTION_SHARES
from drb_ctrl.analysis.fit import Fit
from drb_ctrl.core.rates import error_rate, full_error
from drb_schemas.results import Estimate

_SPLIT_BY_CHANCE = 0.05
_MOST_SPLITS = 3
_ROUGHEST = 0.3
"""The relative error beyond which a part's r tends to be too high."""
_PHASES = 8


def in_stretches(binned: BinnedScores, points: int) -> list[Part]:
    """The stretches of r(t), each cut again wherever it holds a step."""
    cuts = pairwise(binned.cuts(points))
    return [part for first, stop in cuts for part in _split(binned, first, stop, _MOST_SPLITS)]


def _split(binned: BinnedScores, first: int, stop: int, splits: int) -> Iterator[Part]:
    whole = binned.part(slice(first, stop))
    if splits and stop - first > 1:
        own = whole.measured
        shots, sums = binned.shots[own, first:stop], binned.sums[own, first:stop]
        series = within_circuits(whole.tally, binned.chance, shots, sums)
        step = change_point(series, DIRECTION_SHARES)
        sides = ((first, first + step.bin), (first + step.bin, stop))
        if step.p_value < _SPLIT_BY_CHANCE and all(
            _is_sharp(binned.part(slice(*side)).fit) for side in sides
        ):
            for side in sides:
                yield from _split(binned, *side, splits - 1)
            return
    yield whole


def _is_sharp(fit: Fit | None) -> bool:
    return fit is not None and fit.error < _ROUGHEST * fit.rate


def by_phase(binned: BinnedScores, hertz: float) -> list[Part]:
    """The bins that share a phase of an oscillation."""
    phases = np.floor(binned.edges[:-1] * hertz * _PHASES) % _PHASES
    return [binned.part(phases == phase) for phase in np.unique(phases)]


def mean_rate(divisions: Sequence[Sequence[Part]], whole: Fit, num_qubits: int) -> Estimate | None:
    """The highest mean of some divisions of the shots, as each misses changes within its parts."""
    means = [mean for parts in divisions if (mean := _mean(parts, whole, num_qubits))]
    if not means:
        return None
    found = max(means, key=lambda mean: mean.value).estimate
    low, high = found.interval
    return Estimate(value=found.value, interval=(max(low, 0.0), min(high, 1.0)))


def _mean(parts: Sequence[Part], whole: Fit, num_qubits: int) -> Measured | None:
    """None if a part has no r, since that may be the worst one."""
    fits = [part.fit for part in parts if part.fit]
    if not parts or len(fits) < len(parts):
        return None
    shares = np.array([part.tally.shots.sum() for part in parts])
    shares /= shares.sum()
    mean = float(shares @ [error_rate(fit.rate, num_qubits) for fit in fits])
    errors = [full_error(num_qubits) * math.exp(-fit.rate) * fit.error for fit in fits]
    # The parts share their circuits, so the scatter between those does not average out.
    least = mean * whole.error / whole.rate if whole.rate else 0.0
    return Measured(mean, max(math.hypot(*(shares * errors)), least), whole.freedom)
