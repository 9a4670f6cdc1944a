"""From a result to verdicts."""

from collections.abc import Sequence

from drb_schemas.checks_outcomes import GroupOutcome, Verdict
from drb_schemas.results import GroupResult, Result

DRIFT_BY_CHANCE = 0.001
"""The chance that a steady device is called drifting, in one round of one check.

A run's own 5 % would wake an operator twice a day.
"""

_SHOTS_TO_SHOW_SIGNAL = 100
"""At the lowest depth. With fewer, even sound qubits may show no clear decay."""


def judge(group: GroupResult, max_r: float) -> Verdict:
    """What the interval says, drift aside."""
    codes = {notice.code for notice in group.warnings}
    if "no-data" in codes:
        return "not-measured"
    # A budget that ends before a second depth has shots says nothing against the qubits.
    if codes & {"too-few-depths", "too-few-circuits"}:
        return "undecided"
    if group.r_interval_anytime is None:
        is_fair = bool(group.depths) and group.depths[0].shots >= _SHOTS_TO_SHOW_SIGNAL
        return "no-decay" if is_fair else "undecided"
    low, high = group.r_interval_anytime
    return "out-of-spec" if low > max_r else "in-spec" if high <= max_r else "undecided"


def is_settled(result: Result, limits: Sequence[float]) -> bool:
    """Whether every group's interval lies to one side of its limit."""
    verdicts = {judge(group, limit) for group, limit in zip(result.groups, limits, strict=True)}
    return verdicts <= {"in-spec", "out-of-spec"}


def group_outcome(group: GroupResult, max_r: float, runs: int) -> GroupOutcome:
    """The verdict on a group of a finished run, which is one of its check's `runs`."""
    verdict, tests = judge(group, max_r), group.drift.tests if group.drift else ()
    drifts = any(test.p_value * runs < DRIFT_BY_CHANCE for test in tests)
    return GroupOutcome(
        qubits=group.qubits,
        verdict="drifting" if drifts and verdict in ("in-spec", "undecided") else verdict,
        max_r=max_r,
        r=group.r,
        r_interval=group.r_interval_anytime,
        r_standard_error=group.r_standard_error,
        warnings=tuple(notice for notice in group.warnings if drifts or notice.code != "drift"),
    )
