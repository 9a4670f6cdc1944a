"""Runs the spec's `on_change` command when a verdict has changed."""

import json
import logging
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from time import monotonic

from drb_ctrl.checks import database
from drb_ctrl.checks.outputs import overwrite
from drb_ctrl.checks.paths import SpecPaths
from drb_schemas.checks_outcomes import EXIT_CODES, CheckResult
from drb_schemas.errors import DrbError
from drb_schemas.files import write_atomically

_log = logging.getLogger(__name__)

TIMEOUT_S = 60.0
_TIMEOUT_ONCE_CANCELLED_S = 20.0
_FINE = "in-spec"


def announce(result: CheckResult, paths: SpecPaths, cancel: threading.Event) -> None:
    """Run the command if anything has changed since it last succeeded."""
    # Not in the history, whose damage is itself news to be told once.
    file = paths.out / f"announced-{paths.name}.json"
    told, now = _last_told(file), states(result)
    command = paths.outputs.on_change or ()
    if has_changed(told, now) and run_command(command, result, paths.base, cancel):
        told = now
    # Written even when it is empty, so that it has its space before the disk is full.
    try:
        write_atomically(file, json.dumps(told))
    except DrbError:
        with suppress(OSError):
            overwrite(file, json.dumps(told))


def _last_told(file: Path) -> dict[str, str]:
    with suppress(OSError, ValueError):
        return dict(json.loads(file.read_bytes()))
    with suppress(DrbError), database.opened(file.parent) as db:
        return database.announced(db)
    return {}


def states(result: CheckResult) -> dict[str, str]:
    """What a change is judged by: each check's verdict, and which of its groups have failed."""
    found = {"": "not-measured"} if result.error else {}
    for check in result.checks:
        failed = sorted(group.name for group in check.groups if EXIT_CODES[group.verdict] == 2)
        found[check.name] = "\n".join([check.verdict, *failed])
    return found


def has_changed(before: Mapping[str, str], now: Mapping[str, str]) -> bool:
    """A check that is new, or gone, counts as in spec, so a healthy first round is silent."""
    return any(before.get(name, _FINE) != now.get(name, _FINE) for name in {*before, *now})


def run_command(
    command: str | Sequence[str], result: CheckResult, folder: Path, cancel: threading.Event
) -> bool:
    """Give it the result on standard input, and say whether it succeeded."""
    # With files in place of pipes, nothing that the command leaves running can hold us up.
    with tempfile.TemporaryFile() as document, tempfile.TemporaryFile() as output:
        document.write(result.model_dump_json(ensure_ascii=True).encode() + b"\n")
        document.seek(0)
        try:
            process = subprocess.Popen(
                command,
                shell=isinstance(command, str),
                stdin=document,
                stdout=output,
                stderr=subprocess.STDOUT,
                cwd=folder,
                start_new_session=True,
            )
        except (OSError, ValueError) as error:
            problem: str | None = f"could not be started ({error})"
        else:
            problem = _wait(process, cancel)
        output.seek(0)
        if text := output.read(2000).decode(errors="replace").strip():
            _log.info("on_change: %s", text)
    if problem:
        _log.warning("on_change %s. It will be tried again after the next round.", problem)
    return problem is None


def _wait(process: "subprocess.Popen[bytes]", cancel: threading.Event) -> str | None:
    """What went wrong, if anything. A command that has not ended is stopped, however we leave."""
    began = monotonic()
    deadline = began + TIMEOUT_S
    try:
        while monotonic() < deadline:
            with suppress(subprocess.TimeoutExpired):
                return f"exited with {code}" if (code := process.wait(0.1)) else None
            if cancel.is_set():
                deadline = min(deadline, monotonic() + _TIMEOUT_ONCE_CANCELLED_S)
        return f"was stopped after {deadline - began:.3g} s"
    finally:
        if process.returncode is None:
            _kill_with_children(process)


def _kill_with_children(process: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError):
        if sys.platform == "win32":
            command = ["taskkill", "/F", "/T", "/PID", str(process.pid)]
            subprocess.run(command, capture_output=True, check=False)
        else:
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()
