"""Writes a round's small files: never over what is another's, and even on a full disk."""

import os
from contextlib import suppress
from pathlib import Path
from typing import cast
from urllib.parse import quote, unquote

from drb_ctrl.checks.metrics import metrics_text
from drb_ctrl.checks.paths import SpecPaths
from drb_schemas.checks import CheckSpec
from drb_schemas.checks_outcomes import CheckResult
from drb_schemas.errors import DrbError, InputError
from drb_schemas.files import load, write_atomically

_OWNER = "owner.txt"
_SIGNATURE = "# Written by drb check for "


def claim_out(paths: SpecPaths) -> None:
    """Sign the spec's `out` folder, or raise if it belongs to another spec that still uses it."""
    file, signature = paths.out / _OWNER, _signature(paths, paths.out)
    if (found := _beginning(file)) == signature:
        return
    other = _other_spec(found, paths.out, paths)
    if other and (not other.is_spec or other.out.resolve() == paths.out.resolve()):
        raise InputError(
            f'{paths.out}: holds the history of {other.file}. Give each spec its own "out", or '
            f"delete {_OWNER} there to hand the history over."
        )
    if signature:
        with suppress(DrbError):
            write_atomically(file, signature)


def write_metrics(result: CheckResult, paths: SpecPaths) -> None:
    """Replace the metrics. If that fails, the old ones are not left to pass for new."""
    file = paths.metrics
    if not paths.has_usual_metrics:
        _require_own_metrics(paths)
    file.parent.mkdir(parents=True, exist_ok=True)
    signature = _signature(paths, file.parent)
    try:
        write_atomically(file, signature + metrics_text(result, paths.name))
    except DrbError as error:
        brief = result.model_copy(update={"checks": (), "error": str(error)})
        try:
            overwrite(file, signature + metrics_text(brief, paths.name))
        except OSError:
            with suppress(OSError):
                file.unlink()
        raise


def overwrite(file: Path, text: str) -> None:
    """Put a short text in the space that a file already has, which works on most full disks."""
    with file.open("r+b") as stream:
        stream.write(text.encode())
        stream.truncate()


def _require_own_metrics(paths: SpecPaths) -> None:
    file = paths.metrics
    found = _beginning(file)
    if found.strip("\0 \n") and "# HELP drb_round_" not in found:
        raise InputError(
            f"{file}: is not a metrics file of drb check, and was left alone. Name another file."
        )
    other = _other_spec(found, file.parent, paths)
    # A spec that names no metrics file was given this one on the command line.
    if other and (other.has_usual_metrics or other.metrics.resolve() == file.resolve()):
        raise InputError(
            f"{file}: holds the metrics of {other.file}. Give each spec its own metrics file, or "
            "delete this one to hand it over."
        )


def _beginning(file: Path) -> str:
    if not file.is_file():
        return ""
    with file.open(encoding="utf-8", errors="replace") as stream:
        return stream.read(8192)


def _signature(paths: SpecPaths, folder: Path) -> str:
    """A line that names the spec's file, relative to `folder` so that the two can be moved."""
    if paths.file is None:
        return ""
    place = str(paths.file.parent.resolve() / paths.file.name)
    with suppress(ValueError):  # On another drive.
        place = os.path.relpath(place, folder.resolve())
    return f"{_SIGNATURE}{quote(place, errors='surrogateescape')}\n"


def _other_spec(text: str, folder: Path, paths: SpecPaths) -> SpecPaths | None:
    """The spec that signed a file in `folder`, if it still exists and is not this one."""
    if not text.startswith(_SIGNATURE):
        return None
    place = unquote(text.removeprefix(_SIGNATURE).partition("\n")[0], errors="surrogateescape")
    file = Path(os.path.normpath(folder.resolve() / place))
    return SpecPaths.of(file) if file.is_file() and not _is_spec_of(paths, file) else None


def _is_spec_of(paths: SpecPaths, file: Path) -> bool:
    """A spec made in Python is a file's if it names the same checks, as a loaded one does."""
    if paths.file is not None:
        return paths.file.is_file() and file.samefile(paths.file)
    try:
        specs = (load(CheckSpec, file), cast(CheckSpec, paths.outputs))
    except InputError:
        return False
    theirs, ours = ({check.name for check in spec.checks} for spec in specs)
    return theirs == ours
