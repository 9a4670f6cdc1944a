"""Reads the history back, as each check's spells and each group's trend."""

import sqlite3
from collections.abc import Sequence
from itertools import groupby, takewhile
from pathlib import Path
from time import time

from drb_ctrl.checks import changes, database
from drb_ctrl.checks.places import Places
from drb_schemas.base import Model, parse
from drb_schemas.checks import CheckSpec
from drb_schemas.checks_outcomes import CheckTrend, GroupTrend, History, Spell
from drb_schemas.errors import InputError, quoted, suggestion
from drb_schemas.files import StrPath, read_data
from drb_schemas.quantities import Seconds


class _Options(Model):
    last: Seconds | None


def history_folder(source: CheckSpec | StrPath) -> Path:
    """The folder of a spec's history; a folder stands for itself."""
    if not isinstance(source, CheckSpec):
        if Path(source).is_dir():
            return Path(source)
        if Path(source).name == database.FILE:
            return Path(source).parent
        read_data(source)
    return Places.of(source).out


def history(
    spec: CheckSpec | StrPath, *, checks: Sequence[str] = (), last: float | str | None = None
) -> History:
    """The recorded rounds of a spec, or of its `out` folder.

    `checks` names some of the checks, and `last` is a span of time up to now, such as `"7d"`.
    """
    seconds = parse(_Options, {"last": last}, "options").last
    since = float("-inf") if seconds is None else time() - seconds
    with database.opened(history_folder(spec)) as db:
        trends = (_check_trend(db, name, since) for name in _chosen(db, checks))
        return History(checks=tuple(trend for trend in trends if trend.spells))


def new_baseline(spec: CheckSpec | StrPath, *, checks: Sequence[str] = ()) -> None:
    """Accept the device as it now is: the next rounds form the baseline of these checks, or all."""
    with database.opened(history_folder(spec)) as db:
        database.retire_baselines(db, _chosen(db, checks))


def _chosen(db: sqlite3.Connection, wanted: Sequence[str]) -> list[str]:
    rows = db.execute("SELECT name FROM rounds GROUP BY name ORDER BY min(rowid)")
    names = [name for (name,) in rows]
    typed = [wanted] if isinstance(wanted, str) else wanted
    for name in typed:
        if name.casefold() not in map(str.casefold, names):
            raise InputError(f"{quoted(name)} is not in the history. {suggestion(name, names)}")
    return [name for name in names if not typed or name.casefold() in map(str.casefold, typed)]


def _check_trend(db: sqlite3.Connection, name: str, since: float) -> CheckTrend:
    query = "SELECT verdict, time, error FROM rounds WHERE name = ? AND time >= ? ORDER BY rowid"
    spells = []
    for verdict, rounds in groupby(db.execute(query, (name, since)), key=lambda row: row[0]):
        _, times, errors = zip(*rounds, strict=True)
        span = {"first_time": times[0], "last_time": times[-1], "rounds": len(times)}
        spells.append(Spell(verdict=verdict, error=errors[0], **span))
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
