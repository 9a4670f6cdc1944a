"""`history.sqlite`: every round's verdicts and rates.

What every reading has is in columns. Any other field of a `GroupOutcome` or a `CheckOutcome` that
is not at its default goes into `facts`, as JSON, so a new field needs no new format.
"""

import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from drb_ctrl.checks import baselines
from drb_schemas.base import Model
from drb_schemas.checks_outcomes import LAYER_CONTENT, CheckOutcome, GroupOutcome
from drb_schemas.errors import DrbError, InputError

FILE = "history.sqlite"
FORMAT_VERSION = 2

# A series is one group of one check with one kind of layers, until it is given a new baseline.
_FORMAT_1 = """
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
PRAGMA user_version = 1;
COMMIT;
"""
_ADDED_IN_2 = {
    "rounds": {"facts": "TEXT"},
    "readings": {"a": "REAL", "b": "REAL", "b_standard_error": "REAL", "facts": "TEXT"},
}

_NO_FACTS_OF_CHECK = {"name", "verdict", "error", "shots", "device_time_s", "runs", "groups"}
_GROUP_COLUMNS = (
    "verdict",
    "max_r",
    "r",
    "r_standard_error",
    "change",
    "A",
    "B",
    "B_standard_error",
)
_NO_FACTS_OF_GROUP = {
    *LAYER_CONTENT,
    *_GROUP_COLUMNS,
    "qubits",
    "r_interval",
    "baseline_r",
    "baseline_B",
    "warnings",
}


@contextmanager
def opened(folder: Path, *, create: bool = False) -> Iterator[sqlite3.Connection]:
    """The history in a folder, as one transaction. Only `create` changes its format."""
    path = folder / FILE
    if not (create or (path.is_file() and path.stat().st_size)):
        raise InputError(f"{folder}: holds no history yet. Run drb check first.")
    try:
        with closing(sqlite3.connect(path, timeout=30)) as connection:
            (version,) = connection.execute("PRAGMA user_version").fetchone()
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{path}: format {version} is newer than this release reads "
                    f"({FORMAT_VERSION}). Upgrade drb-ctrl."
                )
            if create and not version:
                connection.executescript(_FORMAT_1)
            if version < 2:
                (_migrate if create else _view_as_format_2)(connection)
            with connection:
                yield connection
    except sqlite3.Error as error:
        raise DrbError(
            f"{path}: cannot be used ({error}). If it is damaged, restore it, or move it away to "
            "start a new history."
        ) from None


def _migrate(db: sqlite3.Connection) -> None:
    """From format 1, all or nothing. No row is rewritten, so it takes no time and no space."""
    steps = [
        f"ALTER TABLE {table} ADD COLUMN {column} {kind};"
        for table, columns in _ADDED_IN_2.items()
        for column, kind in columns.items()
    ]
    db.executescript(f"BEGIN IMMEDIATE; {' '.join(steps)} PRAGMA user_version = 2; COMMIT;")


def _view_as_format_2(db: sqlite3.Connection) -> None:
    """Show this connection the tables of format 1 with their new columns empty."""
    db.execute("PRAGMA temp_store = MEMORY")
    for table, columns in _ADDED_IN_2.items():
        empty = ", ".join(f"NULL AS {column}" for column in columns)
        db.execute(
            f"CREATE TEMP VIEW {table} AS SELECT rowid AS rowid, *, {empty} FROM main.{table}"
        )


def record(
    db: sqlite3.Connection,
    time: float,
    check: CheckOutcome,
    layers: str,
    facts: Mapping[str, object] | None = None,
) -> CheckOutcome:
    """Add a check's round, and return it with each group set against its baseline.

    `layers` stands for the settings that define r; each value of it has its own baselines.
    `facts` are kept with the round, beside the check's own.
    """
    own = _facts(check, _NO_FACTS_OF_CHECK, facts)
    row = (time, check.name, check.verdict, check.error, check.shots, own)
    db.execute("INSERT INTO rounds VALUES (?, ?, ?, ?, ?, ?)", row)
    groups = tuple(
        _record_group(db, time, _series(db, check.name, group, layers), group, len(check.groups))
        for group in check.groups
    )
    return check.model_copy(update={"groups": groups})


def _facts(
    outcome: Model, others: set[str], more: Mapping[str, object] | None = None
) -> str | None:
    facts = outcome.model_dump(mode="json", exclude=others, exclude_defaults=True)
    facts.update(more or {})
    return json.dumps(facts, separators=(",", ":")) if facts else None


def _series(db: sqlite3.Connection, name: str, group: GroupOutcome, layers: str) -> int:
    key = (name, ",".join(group.qubits), layers)
    query = "SELECT id FROM series WHERE name = ? AND qubits = ? AND layers = ? AND is_current"
    if found := db.execute(query, key).fetchone():
        return int(found[0])
    query = "INSERT INTO series (name, qubits, layers) VALUES (?, ?, ?)"
    return db.execute(query, key).lastrowid or 0


def _record_group(
    db: sqlite3.Connection, time: float, series: int, group: GroupOutcome, groups: int
) -> GroupOutcome:
    group, in_baseline = baselines.compare(db, series, group, groups)
    low, high = group.r_interval or (None, None)
    row = {name: getattr(group, name) for name in _GROUP_COLUMNS}
    row |= {"series": series, "time": time, "r_low": low, "r_high": high}
    row |= {"in_baseline": in_baseline, "facts": _facts(group, _NO_FACTS_OF_GROUP)}
    db.execute(f"INSERT INTO readings ({', '.join(row)}) VALUES (:{', :'.join(row)})", row)
    return group


def latest_names(db: sqlite3.Connection) -> list[str]:
    """The checks of the last round."""
    last = "SELECT time FROM rounds ORDER BY rowid DESC LIMIT 1"
    rows = db.execute(f"SELECT name FROM rounds WHERE time = ({last}) ORDER BY rowid")
    return [name for (name,) in rows]


def retire_baselines(db: sqlite3.Connection, names: Sequence[str]) -> None:
    """The next rounds of these checks form new baselines."""
    db.executemany("UPDATE series SET is_current = 0 WHERE name = ?", [(name,) for name in names])


def announced(db: sqlite3.Connection) -> dict[str, str]:
    """Each check's state when the first release last told `on_change`."""
    return dict(db.execute("SELECT name, state FROM announced"))
