"""What the history forgets. A round's age is the time for which its check has since been measured.

The calendar alone would not do: after a pause or an outage, or by a clock that is a year ahead,
every round is old.
"""

import json
import logging
import math
import sqlite3
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drb_schemas.checks import CheckSpec

_log = logging.getLogger(__name__)

FEWEST_KEPT = 24
"""So many measured rounds of a check always stay."""
GRACE_S = 7 * 86400.0
"""The time to notice that `retention` or `keep_runs` was lowered by mistake."""


class Kept(NamedTuple):
    """How much a spec keeps. Each round records it among its facts."""

    retention: float
    keep_runs: int


def forget(db: sqlite3.Connection, spec: CheckSpec) -> int:
    """Drop the old rounds of a spec's checks, and give the `keep_runs` that is in force.

    Baselines always stay, and so does a check that the spec no longer names.
    """
    asked = Kept(spec.retention, spec.keep_runs)
    in_force = [_forget_check(db, check.name, asked) for check in spec.checks]
    keep_runs = max(kept.keep_runs for kept in in_force)
    if keep_runs > asked.keep_runs:
        _warn_of_lowering("keep_runs", str(keep_runs), str(asked.keep_runs))
    if longer := {kept.retention for kept in in_force} - {asked.retention, math.inf}:
        before, now = (f"{seconds / 86400:.3g}d" for seconds in (max(longer), asked.retention))
        _warn_of_lowering("retention", before, now)
    return keep_runs


def _warn_of_lowering(key: str, before: str, now: str) -> None:
    _log.warning(
        '"%s" was lowered from %s to %s. That takes effect after a week of checks, so set it back '
        "before then if it was a slip.",
        key,
        before,
        now,
    )


def _forget_check(db: sqlite3.Connection, name: str, asked: Kept) -> Kept:
    query = """SELECT rowid, time, verdict != 'not-measured', facts FROM rounds
        WHERE name = ? ORDER BY rowid"""
    ids, times, measured, facts = zip(*db.execute(query, (name,)), strict=True)
    ages = _ages(np.array(times), np.array(measured))
    recent = [facts[k] for k in np.flatnonzero((ages <= GRACE_S) & np.array(measured, bool))]
    kept = _most_kept(asked, set(recent))
    last_measured = np.flatnonzero(measured)[-FEWEST_KEPT:]
    if measured[-1] and (old := min(np.count_nonzero(ages > kept.retention), last_measured[0])):
        db.execute("DELETE FROM rounds WHERE name = ? AND rowid < ?", (name, ids[old]))
        db.executemany(
            """DELETE FROM readings WHERE time = ? AND in_baseline = 0
            AND (SELECT name FROM series WHERE id = series) = ?""",
            [(time, name) for time in set(times[:old]) - set(times[old:])],
        )
    return kept


def _ages(times: NDArray[np.float64], measured: NDArray[np.int64]) -> NDArray[np.float64]:
    """Each measured round ages those before it by the time since the last, up to the usual gap."""
    gaps = np.diff(times).clip(min=0)
    usual = np.quantile(gaps, 0.25, method="lower") if len(gaps) else 0.0
    elapsed = np.cumsum(np.append(0.0, np.minimum(gaps, usual) * measured[1:]))
    return np.asarray(elapsed[-1] - elapsed)


def _most_kept(asked: Kept, facts: set[str | None]) -> Kept:
    """A round of format 1 does not say what was kept, so its retention may have been any."""
    recorded = [json.loads(text or "{}") for text in facts]
    return Kept(
        max([asked.retention, *(own.get("retention", math.inf) for own in recorded)]),
        max([asked.keep_runs, *(own.get("keep_runs", 0) for own in recorded)]),
    )
