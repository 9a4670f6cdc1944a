"""B of the decay A + B·pᵈ, which falls when preparation or readout does, while r stays."""

import math

from drb_schemas.checks_outcomes import GroupOutcome, Verdict, worst_verdict
from drb_schemas.results import DepthPoint, GroupResult

_STANDARD_ERRORS = 3.0
"""On each side of B. A run's dozen or so looks together then miss less than 5 % of the time."""


def _mean_error(point: DepthPoint) -> float:
    """At least the shot noise, with Agresti and Coull's allowance for shots that all agree."""
    chance = (min(max(point.mean, 0.0), 1.0) * point.shots + 2) / (point.shots + 4)
    return max(point.standard_error, math.sqrt(chance * (1 - chance) / (point.shots + 4)))


def b_standard_error(group: GroupResult) -> float | None:
    """As if B came from the lowest depth alone, and from the deepest too where A is fitted.

    The fit uses every depth, and errors are added outright, so this errs on the large side.
    """
    if group.B is None or not group.p or group.r_standard_error is None:
        return None
    ends = (group.depths[0], group.depths[-1]) if group.asymptote_fitted else group.depths[:1]
    fall = group.p ** ends[0].depth - sum(group.p**point.depth for point in ends[1:])
    if fall <= 0:
        return None
    p_error = group.r_standard_error / (1 - 0.25 ** len(group.qubits))
    slope = sum(point.depth * group.p ** (point.depth - 1) for point in ends)
    return (sum(map(_mean_error, ends)) + group.B * slope * p_error) / fall


def judge(group: GroupResult, min_b: float | None) -> Verdict:
    """What B says against its limit, if it has one."""
    if min_b is None:
        return "in-spec"
    if group.B is None or (error := b_standard_error(group)) is None:
        return "undecided"
    if group.B + _STANDARD_ERRORS * error < min_b:
        return "out-of-spec"
    return "in-spec" if group.B - _STANDARD_ERRORS * error >= min_b else "undecided"


def with_readout(outcome: GroupOutcome, group: GroupResult, min_b: float | None) -> GroupOutcome:
    """An outcome that was reached on r, with B added and judged too."""
    verdict = judge(group, min_b)
    return outcome.model_copy(
        update={
            "verdict": worst_verdict([outcome.verdict, verdict]),
            "A": group.A,
            "B": group.B,
            "B_standard_error": b_standard_error(group),
            "min_B": min_b,
            "B_verdict": None if min_b is None else verdict,
        }
    )
