"""`history` and `new_baseline`."""

import sqlite3
from collections.abc import Sequence
from pathlib import Path
from time import time

from drb_ctrl.checks import database
from drb_ctrl.checks.paths import SpecPaths
from drb_ctrl.checks.trends import check_trend
from drb_schemas.base import Model, parse
from drb_schemas.checks import CheckSpec
from drb_schemas.checks_outcomes import History
from drb_schemas.errors import InputError, quoted, suggestion
from drb_schemas.files import StrPath, read_data
from drb_schemas.quantities import Seconds


class _Span(Model):
    last: Seconds | None


def _folder(source: CheckSpec | StrPath) -> Path:
    """The folder of a spec's history; a folder stands for itself."""
    if not isinstance(source, CheckSpec):
        if Path(source).is_dir():
            return Path(source)
        if Path(source).name == database.FILE:
            return Path(source).parent
        read_data(source)
    return SpecPaths.of(source).out


def history(
    spec: CheckSpec | StrPath, *, checks: Sequence[str] = (), last: float | str | None = None
) -> History:
    """The recorded rounds of a spec, or of its `out` folder.

    `checks` names some of the checks, and `last` is a span of time up to now, such as `"7d"`.
    """
    seconds = parse(_Span, {"last": last}, "options").last
    since = float("-inf") if seconds is None else time() - seconds
    with database.opened(_folder(spec)) as db:
        trends = (check_trend(db, name, since) for name in _chosen(db, checks))
        return History(checks=tuple(trend for trend in trends if trend.spells))


def new_baseline(spec: CheckSpec | StrPath, *, checks: Sequence[str] = ()) -> None:
    """Accept the device as it now is: the next rounds form the baseline of these checks, or all."""
    with database.opened(_folder(spec)) as db:
        database.retire_baselines(db, _chosen(db, checks))


def _chosen(db: sqlite3.Connection, wanted: Sequence[str]) -> list[str]:
    rows = db.execute("SELECT name FROM rounds GROUP BY name ORDER BY min(rowid)")
    names = [name for (name,) in rows]
    typed = [wanted] if isinstance(wanted, str) else wanted
    for name in typed:
        if name.casefold() not in map(str.casefold, names):
            raise InputError(f"{quoted(name)} is not in the history. {suggestion(name, names)}")
    return [name for name in names if not typed or name.casefold() in map(str.casefold, typed)]
