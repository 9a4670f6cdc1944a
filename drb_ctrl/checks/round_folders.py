"""The folders in `out/runs`, one a round, and which of them are deleted."""

import json
import re
import shutil
from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from drb_schemas.checks_outcomes import CheckOutcome
from drb_schemas.files import write_atomically

_ROUND = re.compile(r"(\d+)_\d{8}T\d{6}Z")
_MEASURED = "measured.json"
_NONE, _SOME, _ALL = 0, 1, 2
"""How many of a check's groups a round measured."""


def _rounds(out: Path) -> dict[int, Path]:
    """By number, since a clock can be set back. A folder that was renamed is none of them."""
    found = ((_ROUND.fullmatch(path.name), path) for path in out.glob("runs/*"))
    return dict(sorted((int(match[1]), path) for match, path in found if match))


def new_folder(out: Path, time: float) -> Path:
    """An unused name for the folder of a round's runs."""
    number = max(_rounds(out), default=0) + 1
    return out / "runs" / f"{number:06d}_{datetime.fromtimestamp(time, UTC):%Y%m%dT%H%M%SZ}"


def finish_folder(folder: Path, checks: Sequence[CheckOutcome]) -> None:
    """Note how much of each check the round measured. A round with no runs leaves no folder."""
    with suppress(OSError):
        folder.rmdir()
    if folder.is_dir():
        write_atomically(folder / _MEASURED, json.dumps({c.name: _extent(c) for c in checks}))


def _extent(check: CheckOutcome) -> int:
    measured = [group.verdict != "not-measured" for group in check.groups]
    return _ALL if all(measured) else _SOME if any(measured) else _NONE


def prune(out: Path, keep: int, checks: Collection[str]) -> None:
    """Delete a round's runs once `keep` later rounds have measured as much of each of its checks.

    So an outage pushes out only its own empty rounds. `keep` holds for these `checks` alone.
    """
    later: list[dict[str, int]] = []
    for folder in reversed(_rounds(out).values()):
        own = _read_extents(folder)
        is_ours = all(name in checks for name in own or ())
        if is_ours and sum(_replaces(newer, own) for newer in later) >= keep:
            shutil.rmtree(folder, ignore_errors=True)
        elif own is not None:
            later.append(own)


def _read_extents(folder: Path) -> dict[str, int] | None:
    """None for a round that was killed, or made by the first release."""
    try:
        return dict(json.loads((folder / _MEASURED).read_bytes()))
    except (OSError, ValueError):
        return None


def _replaces(newer: dict[str, int], older: dict[str, int] | None) -> bool:
    if older is None:
        return set(newer.values()) == {_ALL}
    return all(newer.get(name, _NONE) >= extent for name, extent in older.items())
