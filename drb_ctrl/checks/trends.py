"""Reads the history back, as each check's spells and each group's trend."""

import sqlite3
from itertools import groupby, takewhile

from drb_ctrl.checks import changes, database
from drb_schemas.checks_outcomes import CheckTrend, GroupTrend, VerdictPeriod


def check_trend(db: sqlite3.Connection, name: str, since: float) -> CheckTrend:
    """One check's rounds from a time on, in seconds since 1970."""
    query = "SELECT verdict, time, error FROM rounds WHERE name = ? AND time >= ? ORDER BY rowid"
    spells = []
    for verdict, rounds in groupby(db.execute(query, (name, since)), key=lambda row: row[0]):
        _, times, errors = zip(*rounds, strict=True)
        span = {"first_time": times[0], "last_time": times[-1], "rounds": len(times)}
        spells.append(VerdictPeriod(verdict=verdict, error=errors[0], **span))
    start = min((spell.first_time for spell in spells), default=float("inf"))
    query = "SELECT qubits FROM series WHERE name = ? GROUP BY qubits ORDER BY min(id)"
    groups = (
        _group_trend(db, name, row[0], start) for row in db.execute(query, (name,)).fetchall()
    )
    return CheckTrend(name=name, spells=tuple(spells), groups=tuple(filter(None, groups)))


def _group_trend(db: sqlite3.Connection, name: str, qubits: str, start: float) -> GroupTrend | None:
    rows = db.execute(
        """SELECT time, verdict, max_r, r, r_low, r_high, change, series, is_current
        FROM readings JOIN series ON series = id
        WHERE name = ? AND qubits = ? AND time >= ? ORDER BY readings.rowid""",
        (name, qubits, start),
    ).fetchall()
    if not rows:
        return None
    times, verdicts, limits, rates, lows, highs, flags, series, current = zip(*rows, strict=True)
    newest_first = [k for k in reversed(range(len(rows))) if current[k] and rates[k] is not None]
    change = flags[newest_first[0]] if newest_first else None
    spell = list(takewhile(lambda k: change and flags[k] == change, newest_first))
    return GroupTrend(
        qubits=tuple(qubits.split(",")),
        baseline_r=changes.baseline_r(database.baseline(db, series[-1])) if current[-1] else None,
        change=change,
        changed_since=times[spell[-1]] if spell else None,
        times=times,
        verdicts=verdicts,
        max_r=limits,
        r=rates,
        r_intervals=tuple(None if x[0] is None else x for x in zip(lows, highs, strict=True)),
        changes=flags,
    )
