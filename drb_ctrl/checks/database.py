"""`history.sqlite`: every round's verdicts and rates."""

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from drb_ctrl.checks import changes
from drb_ctrl.checks.changes import Reading
from drb_schemas.checks_outcomes import CheckOutcome, GroupOutcome
from drb_schemas.errors import DrbError, InputError

FILE = "history.sqlite"
FORMAT_VERSION = 1

# A series is one group of one check, for as long as its layers and its baseline stay the same.
_TABLES = f"""
PRAGMA auto_vacuum = FULL;
BEGIN;
CREATE TABLE IF NOT EXISTS rounds (
    time REAL NOT NULL, name TEXT NOT NULL, verdict TEXT NOT NULL, error TEXT,
    shots INTEGER NOT NULL);
CREATE TABLE IF NOT EXISTS series (
    id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL, qubits TEXT NOT NULL,
    layers TEXT NOT NULL, is_current INTEGER NOT NULL DEFAULT 1);
CREATE TABLE IF NOT EXISTS readings (
    series INTEGER NOT NULL REFERENCES series, time REAL NOT NULL, verdict TEXT NOT NULL,
    max_r REAL NOT NULL, r REAL, r_low REAL, r_high REAL, r_standard_error REAL, change TEXT,
    in_baseline INTEGER NOT NULL);
CREATE TABLE IF NOT EXISTS announced (name TEXT PRIMARY KEY, state TEXT NOT NULL);
CREATE INDEX IF NOT EXISTS readings_by_series ON readings (series, in_baseline);
CREATE INDEX IF NOT EXISTS readings_by_time ON readings (time);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


@contextmanager
def opened(folder: Path, *, create: bool = False) -> Iterator[sqlite3.Connection]:
    """The history in a folder, as one transaction."""
    path = folder / FILE
    if not (create or path.is_file()):
        raise InputError(f"{folder}: holds no history yet. Run drb check first.")
    try:
        with closing(sqlite3.connect(path, timeout=30)) as connection:
            (version,) = connection.execute("PRAGMA user_version").fetchone()
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{path}: format {version} is newer than this release reads "
                    f"({FORMAT_VERSION}). Upgrade drb-ctrl."
                )
            if not version:
                connection.executescript(_TABLES)
            with connection:
                yield connection
    except sqlite3.Error as error:
        raise DrbError(
            f"{path}: cannot be used ({error}). If it is damaged, restore it, or move it away to "
            "start a new history."
        ) from None


def record(db: sqlite3.Connection, time: float, check: CheckOutcome, layers: str) -> CheckOutcome:
    """Add a check's round, and return it with each group set against its baseline.

    `layers` stands for the settings that define r; a change in them starts new baselines.
    """
    row = (time, check.name, check.verdict, check.error, check.shots)
    db.execute("INSERT INTO rounds VALUES (?, ?, ?, ?, ?)", row)
    groups = tuple(
        _record_group(db, time, _series(db, check.name, group, layers), group, len(check.groups))
        for group in check.groups
    )
    return check.model_copy(update={"groups": groups})


def _series(db: sqlite3.Connection, name: str, group: GroupOutcome, layers: str) -> int:
    key = (name, ",".join(group.qubits), layers)
    query = "SELECT id FROM series WHERE name = ? AND qubits = ? AND layers = ? AND is_current"
    if found := db.execute(query, key).fetchone():
        return int(found[0])
    db.execute("UPDATE series SET is_current = 0 WHERE name = ? AND qubits = ?", key[:2])
    query = "INSERT INTO series (name, qubits, layers) VALUES (?, ?, ?)"
    return db.execute(query, key).lastrowid or 0


def baseline(db: sqlite3.Connection, series: int) -> list[Reading]:
    """The first rounds of a series that showed no change."""
    query = "SELECT r, r_standard_error FROM readings WHERE series = ? AND in_baseline = 1"
    return [Reading(*row) for row in db.execute(query, (series,))]


def _record_group(
    db: sqlite3.Connection, time: float, series: int, group: GroupOutcome, groups: int
) -> GroupOutcome:
    known, change, joins = baseline(db, series), None, False
    if group.r is not None and group.r_standard_error is not None:
        earlier = db.execute(
            """SELECT r, r_standard_error FROM readings
            WHERE series = :id AND in_baseline = 0 AND r IS NOT NULL AND rowid > (
                SELECT max(rowid) FROM readings WHERE series = :id AND in_baseline = 1)
            ORDER BY rowid DESC LIMIT :most""",
            {"id": series, "most": max(changes.WINDOWS) - 1},
        )
        latest = [Reading(group.r, group.r_standard_error), *map(Reading._make, earlier)]
        change = changes.find_change(known, latest, groups)
        joins = change is None and len(known) < changes.BASELINE_ROUNDS
    low, high = group.r_interval or (None, None)
    numbers = (group.max_r, group.r, low, high, group.r_standard_error)
    row = (series, time, group.verdict, *numbers, change, joins)
    db.execute("INSERT INTO readings VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", row)
    return group.model_copy(update={"baseline_r": changes.baseline_r(known), "change": change})


def forget(db: sqlite3.Connection, before: float) -> None:
    """Drop what is older, except the baselines of groups that are still being checked."""
    db.execute("DELETE FROM rounds WHERE time < ?", (before,))
    db.execute("DELETE FROM readings WHERE time < ? AND in_baseline = 0", (before,))
    stale = """SELECT id FROM series WHERE NOT EXISTS (
        SELECT 1 FROM readings WHERE series = id AND time >= ?)"""
    for (series,) in db.execute(stale, (before,)).fetchall():
        db.execute("DELETE FROM readings WHERE series = ?", (series,))
        db.execute("DELETE FROM series WHERE id = ?", (series,))


def latest_names(db: sqlite3.Connection) -> list[str]:
    """The checks of the last round."""
    last = "SELECT time FROM rounds ORDER BY rowid DESC LIMIT 1"
    rows = db.execute(f"SELECT name FROM rounds WHERE time = ({last}) ORDER BY rowid")
    return [name for (name,) in rows]


def retire_baselines(db: sqlite3.Connection, names: Sequence[str]) -> None:
    """The next rounds of these checks form new baselines."""
    db.executemany("UPDATE series SET is_current = 0 WHERE name = ?", [(name,) for name in names])


def announced(db: sqlite3.Connection) -> dict[str, str]:
    """Each check's state when `on_change` was last told."""
    return dict(db.execute("SELECT name, state FROM announced"))


def set_announced(db: sqlite3.Connection, states: Mapping[str, str]) -> None:
    """Replace what `announced` gives."""
    db.execute("DELETE FROM announced")
    db.executemany("INSERT INTO announced VALUES (?, ?)", states.items())
