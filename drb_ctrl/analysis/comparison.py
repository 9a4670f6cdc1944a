"""Whether r differs between two runs."""

from collections.abc import Sequence

from drb_ctrl.analysis.derived import difference
from drb_ctrl.analysis.design_differences import design_differences
from drb_ctrl.analysis.fit import LEVEL
from drb_schemas.notices import Notice
from drb_schemas.results import Comparison, Difference, Estimate, GroupResult, Result


def comparison(first: Result, second: Result, pairs: Sequence[Sequence[GroupResult]]) -> Comparison:
    """From each group's first and second result. P-values allow for the number of groups."""
    groups = []
    for before, after in pairs:
        change = difference(before, after)
        p_value = min(change.p_value * len(pairs), 1.0) if change else None
        groups.append(
            Difference(
                qubits=before.qubits,
                second_qubits=None if set(before.qubits) == set(after.qubits) else after.qubits,
                first=_r(before),
                second=_r(after),
                change=change.estimate if change else None,
                p_value=p_value,
                differs=None if p_value is None else p_value < 1 - LEVEL,
                warnings=(*_warnings(before, "first"), *_warnings(after, "second")),
            )
        )
    verdicts = [group.differs for group in groups if group.differs is not None]
    return Comparison(
        differ=any(verdicts) if verdicts else None,
        depth_unit=first.protocol_description.depth_unit,
        design_differences=tuple(design_differences(first, second, pairs)),
        groups=tuple(groups),
    )


def _warnings(group: GroupResult, run: str) -> list[Notice]:
    return [
        Notice(code=notice.code, message=f"In the {run} run: {notice.message}")
        for notice in group.warnings
    ]


def _r(group: GroupResult) -> Estimate | None:
    if group.r is None or group.r_interval is None:
        return None
    return Estimate(value=group.r, interval=group.r_interval)
