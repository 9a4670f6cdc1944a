"""`check`: one round of a spec's checks, or rounds on a timer."""

import logging
import math
import threading
from collections.abc import Iterator
from time import monotonic

from drb_ctrl.checks.runner import run_round
from drb_schemas.base import Model, parse
from drb_schemas.checks import CheckSpec, Duration
from drb_schemas.checks_outcomes import CheckResult
from drb_schemas.files import StrPath

_log = logging.getLogger(__name__)


class _Timer(Model):
    every: Duration


def check(
    spec: CheckSpec | StrPath,
    *,
    metrics: StrPath | None = None,
    cancel: threading.Event | None = None,
) -> CheckResult:
    """Run a spec's checks once, record them, write the metrics and run `on_change`.

    Nothing is raised for a bad spec, an absent controller or a crash: the verdict is then
    `not-measured`, and `status` says why. `metrics` stands in for the spec's path.
    """
    return run_round(spec, metrics, cancel or threading.Event())[0]


def repeat(
    spec: StrPath, every: float | str, *, metrics: StrPath | None, cancel: threading.Event
) -> Iterator[CheckResult]:
    """A round now and at each multiple of `every`, until cancelled. The spec is read afresh.

    A round that overruns takes the place of those that it overlaps. Only a spec that is at
    fault from the start ends the rounds, while someone is still there to mend it.
    """
    every_s, first, slot = parse(_Timer, {"every": every}, "options").every, monotonic(), 0
    while True:
        result, is_sound = run_round(spec, metrics, cancel)
        yield result
        if not (slot or is_sound):
            return
        due = max(math.ceil((monotonic() - first) / every_s), slot + 1)
        if skipped := due - slot - 1:
            _log.warning("The round took longer than %g s, so %d were skipped.", every_s, skipped)
        slot = due
        # In short waits, since on Windows a long one is deaf to Ctrl-C.
        while not cancel.is_set() and (left := first + slot * every_s - monotonic()) > 0:
            cancel.wait(min(left, 0.2))
        if cancel.is_set():
            return
