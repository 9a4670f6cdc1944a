"""Reads the history back, as each check's spells and each group's trend."""

import sqlite3
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from drb_ctrl.checks import baselines
from drb_schemas.checks_outcomes import Change, CheckTrend, GroupTrend, VerdictPeriod

_COLUMNS = {
    "series": "series",
    "times": "time",
    "verdicts": "verdict",
    "max_r": "max_r",
    "r": "r",
    "r_low": "r_low",
    "r_high": "r_high",
    "changes": "change",
    "B": "b",
    "min_B": "json_extract(facts, '$.min_B')",
    "B_changes": "json_extract(facts, '$.B_change')",
    "causes": "json_extract(facts, '$.cause')",
}
"""By `GroupTrend`'s names."""
_REPEATING = ("verdicts", "max_r", "min_B")
"""These hold few distinct values, and a year of a large chip is 2 million readings."""


def check_trend(db: sqlite3.Connection, name: str, since: float) -> CheckTrend:
    """One check's rounds from a time on, in seconds since 1970."""
    query = "SELECT verdict, time, error FROM rounds WHERE name = ? AND time >= ? ORDER BY rowid"
    rounds = db.execute(query, (name, since)).fetchall()
    spells = []
    for verdict, spell in groupby(rounds, key=lambda row: row[0]):
        _, times, errors = zip(*spell, strict=True)
        span = {"first_time": times[0], "last_time": times[-1], "rounds": len(times)}
        spells.append(VerdictPeriod(verdict=verdict, error=errors[0], **span))
    series: dict[str, dict[int, bool]] = defaultdict(dict)
    query = "SELECT qubits, id, is_current FROM series WHERE name = ? ORDER BY id"
    for qubits, number, is_current in db.execute(query, (name,)):
        series[qubits][number] = is_current
    # A baseline's readings outlive their rounds, and are then not shown.
    shown = {time for _, time, _ in rounds}
    query = "SELECT min(rowid) FROM readings WHERE time = ?"
    first = min(filter(None, (db.execute(query, (t,)).fetchone()[0] for t in shown)), default=None)
    groups = []
    for qubits, own in series.items():
        if columns := _read_columns(db, list(own), first, shown):
            groups.append(_group_trend(db, qubits, columns, own))
    return CheckTrend(name=name, spells=tuple(spells), groups=tuple(groups))


def _read_columns(
    db: sqlite3.Connection, series: Sequence[int], first: int | None, times: set[float]
) -> dict[str, tuple[Any, ...]]:
    """The readings of some series at those times, none of which is before the row `first`."""
    # With `in_baseline` listed in full, SQLite's index leads straight to that row.
    query = f"""SELECT {", ".join(_COLUMNS.values())} FROM readings
        WHERE series IN ({", ".join(map(str, series))}) AND in_baseline IN (0, 1, 2, 3)
        AND rowid >= ? ORDER BY rowid"""
    if not (rows := [row for row in db.execute(query, (first,)) if row[1] in times]):
        return {}
    columns = dict(zip(_COLUMNS, zip(*rows, strict=True), strict=True))
    for name in _REPEATING:
        distinct: dict[Any, Any] = {}
        columns[name] = tuple(map(distinct.setdefault, columns[name], columns[name]))
    return columns


def _group_trend(
    db: sqlite3.Connection,
    qubits: str,
    columns: dict[str, tuple[Any, ...]],
    is_current: dict[int, bool],
) -> GroupTrend:
    series, lows, highs = (columns.pop(name) for name in ("series", "r_low", "r_high"))
    last = series[-1] if is_current[series[-1]] else None

    def lasting_change(values: str, flags: str) -> tuple[Change | None, float | None]:
        """The flag of the last round with a value, and since when it has stood unbroken."""
        change, since = None, None
        for k in reversed(range(len(series))):
            if series[k] == last and columns[values][k] is not None:
                if (flag := columns[flags][k]) is None or change not in (None, flag):
                    break
                change, since = flag, columns["times"][k]
        return change, since

    change, changed_since = lasting_change("r", "changes")
    b_change, b_changed_since = lasting_change("B", "B_changes")
    ends = zip(lows, highs, strict=True)
    # The values were validated on their way into the history.
    return GroupTrend.model_construct(
        qubits=tuple(qubits.split(",")),
        baseline_r=last and baselines.baseline_r(db, last),
        change=change,
        changed_since=changed_since,
        baseline_B=last and baselines.baseline_b(db, last),
        B_change=b_change,
        B_changed_since=b_changed_since,
        r_intervals=tuple(None if pair[0] is None else pair for pair in ends),
        **columns,
    )
