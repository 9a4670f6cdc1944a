"""Runs the spec's `on_change` command when a verdict has changed."""

import logging
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from drb_schemas.checks_outcomes import EXIT_CODES, CheckResult

_log = logging.getLogger(__name__)

TIMEOUT_S = 60.0
_FINE = "in-spec"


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


def run_command(command: str | Sequence[str], result: CheckResult, folder: Path) -> bool:
    """Give it the result on standard input, and say whether it succeeded."""
    # With files in place of pipes, nothing that the command leaves running can hold us up.
    with tempfile.TemporaryFile() as document, tempfile.TemporaryFile() as output:
        document.write(result.model_dump_json(ensure_ascii=True).encode() + b"\n")
        document.seek(0)
        try:
            code = subprocess.run(
                command,
                shell=isinstance(command, str),
                stdin=document,
                stdout=output,
                stderr=subprocess.STDOUT,
                cwd=folder,
                timeout=TIMEOUT_S,
                check=False,
            ).returncode
            problem = f"exited with {code}" if code else None
        except subprocess.TimeoutExpired:
            problem = f"was stopped after {TIMEOUT_S:g} s"
        except (OSError, ValueError) as error:
            problem = f"could not be started ({error})"
        output.seek(0)
        if text := output.read(2000).decode(errors="replace").strip():
            _log.info("on_change: %s", text)
    if problem:
        _log.warning("on_change %s. It will be tried again after the next round.", problem)
    return problem is None
