"""Decides, as the data come in, whether a run takes more shots, adds circuits or stops.

A decision depends only on the data so far, so a resumed run carries on as it would have. The
rule for precision looks at the width of r's interval and never at whether r is high or low,
which is why stopping on it keeps the interval's coverage. Of a curved decay, the precision is asked
of `r_initial`.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drb_ctrl.analysis.analyzer import Analyzer
from drb_ctrl.analysis.progress import Progress, progress
from drb_ctrl.core.design import Design
from drb_ctrl.runs import automatic_depths
from drb_schemas.base import parse
from drb_schemas.device import Device
from drb_schemas.experiment import Experiment
from drb_schemas.files import StrPath, load
from drb_schemas.goal import MAX_SHOTS, Goal, StopReason

DEFAULT_SHOTS = 100

_FIRST_LOOK = 8
_GROWTH = 1.12
_QUEUED_GROWTH = 3
_MOST_SHOTS_WITHOUT_DECAY = 2000
"""Shots a circuit, after which a decay that has not shown itself is given up."""
# Shares of the variance that come from scatter, at which endless shots would narrow the interval
# by 10 % (not worth having, if the goal is out of reach) and by 1 % (never worth having).
_MOSTLY_SCATTER = 0.81
_ALL_SCATTER = 0.98


@dataclass(frozen=True)
class Stop:
    """The run is over."""

    reason: StopReason


@dataclass(frozen=True)
class Take:
    """Measure until each circuit has so many shots in all."""

    shots: NDArray[np.int64]


@dataclass(frozen=True)
class Extend:
    """Add so many circuits at each depth."""

    circuits: dict[int, int]


def start(
    device: Device | StrPath,
    experiment: Experiment | StrPath | None,
    *,
    shots: int | None = None,
    precision: float | str | None = None,
    max_time: float | str | None = None,
    stop_on_drift: bool = False,
) -> tuple[Experiment, Goal]:
    """The experiment to design first, which is a pilot if depths are automatic, and the goal."""
    experiment = Experiment() if experiment is None else load(Experiment, experiment)
    if shots is None and precision is None and max_time is None:
        shots = DEFAULT_SHOTS
    is_auto = experiment.depths == "auto"
    given = {"shots": shots, "precision": precision, "max_time": max_time}
    more = {
        "stop_on_drift": stop_on_drift,
        "auto_circuits": experiment.circuits if is_auto else None,
    }
    goal = parse(Goal, given | more, "options")
    if is_auto:
        experiment = automatic_depths.pilot(load(Device, device), experiment)
    return experiment, goal


def decide(
    goal: Goal, design: Design, analyzer: Analyzer, *, elapsed: float = 0.0, is_queued: bool = False
) -> Stop | Take | Extend:
    """What to do next, `elapsed` seconds into the run on the client's clock.

    Where jobs queue, that clock does not count, and a run for a precision takes longer steps.
    """
    recorder, taken = analyzer.recorder, analyzer.shots_taken
    if goal.stop_on_drift and any(time is not None for time in recorder.alarm.times):
        return Stop("drift")
    spent = max(recorder.clock.seconds, 0.0 if is_queued else elapsed)
    if goal.max_time is not None and spent >= goal.max_time and taken.any():
        return Stop("time")
    most, retired = goal.shots or MAX_SHOTS, 0
    if goal.auto_circuits is not None:
        retired, wanted = (
            automatic_depths.pilot_rows(design),
            min(automatic_depths.PILOT_SHOTS, most),
        )
        if taken[:retired].min() < wanted:
            return Take(np.maximum(taken, wanted))
        if retired == len(taken):
            return Extend(automatic_depths.first_plan(goal, design, recorder))

    level, reached = int(taken[retired:].max()), int(taken[retired:].min())
    if goal.precision is not None and reached == level and level in (_look(level), most):
        now = progress(recorder, goal.precision)
        if reason := _settled(goal.precision, now, level):
            return Stop(reason)
        if (
            retired
            and level < most
            and (more := automatic_depths.revised_plan(goal, design, recorder, now))
        ):
            return Extend(more)
        hopeless = _MOSTLY_SCATTER if now.floor > goal.precision else _ALL_SCATTER
        if now.scatter_share > hopeless and now.precision > goal.precision:
            return Stop("more-circuits-needed")
    if reached >= most:
        return Stop("shots")
    least = max(level, reached + 1)
    if is_queued and reached == level:
        least = _QUEUED_GROWTH * max(level, _FIRST_LOOK)
    wanted = most if goal.precision is None else min(_look(least), most)
    if goal.max_time is not None:
        # Far enough ahead to keep jobs in flight, but not beyond what the pace so far can foresee.
        wanted = min(wanted, 4 * level + _FIRST_LOOK)
        # The pace is unknown before the first raster, and only whole rasters are begun.
        pace = recorder.clock.seconds / max(int(taken.sum()) - 1, 1) * (len(taken) - retired)
        left = (goal.max_time - recorder.clock.seconds) / pace if pace else wanted
        wanted = min(wanted, math.floor(taken[retired:].mean() + left)) if taken.any() else 1
        if wanted <= reached:
            return Stop("time")
    return Take(np.concatenate([taken[:retired], np.maximum(taken[retired:], wanted)]))


def _look(shots: int) -> int:
    """The first number of shots a circuit, from `shots` on, at which the precision is judged."""
    look = _FIRST_LOOK
    while look < shots:
        look = math.ceil(look * _GROWTH)
    return look


def _settled(precision: float, now: Progress, level: int) -> StopReason | None:
    if now.precision <= precision and (
        not now.has_unresolved or level >= _MOST_SHOTS_WITHOUT_DECAY
    ):
        return "no-decay" if now.has_unresolved else "precision"
    return None
