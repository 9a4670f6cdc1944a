"""Whether r differs between two runs."""

from collections.abc import Sequence

from drb_ctrl.analysis.derived import difference
from drb_ctrl.analysis.fit import LEVEL
from drb_schemas.results import (
    Comparison,
    Difference,
    Estimate,
    GroupResult,
)


def comparison(pairs: Sequence[Sequence[GroupResult]]) -> Comparison:
    """From each group's first and second result. P-values allow for the number of groups."""
    groups = []
    for before, after in pairs:
        change = difference(before, after)
        p_value = min(change.p_value * len(pairs), 1.0) if change else None
        groups.append(
            Difference(
                qubits=tuple(dict.fromkeys(before.qubits + after.qubits)),
                first=_r(before),
                second=_r(after),
                change=change.estimate if change else None,
                p_value=p_value,
                differs=None if p_value is None else p_value < 1 - LEVEL,
            )
        )
    verdicts = [group.differs for group in groups if group.differs is not None]
    return Comparison(differ=any(verdicts) if verdicts else None, groups=tuple(groups))


def _r(group: GroupResult) -> Estimate | None:
    if group.r is None or group.r_interval is None:
        return None
    return Estimate(value=group.r, interval=group.r_interval)
