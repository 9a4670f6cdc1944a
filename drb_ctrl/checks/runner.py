"""One round of a spec's checks from start to end."""

import threading
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from time import monotonic, time

from filelock import FileLock, Timeout

from drb_adapters.link import endpoints
from drb_ctrl.checks import announce, database
from drb_ctrl.checks.measure import RoundMeasurement, error_message
from drb_ctrl.checks.metrics import metrics_text
from drb_ctrl.checks.paths import SpecPaths
from drb_ctrl.checks.plans import PlannedCheck, plan_check
from drb_ctrl.report.check_wording import status_line
from drb_schemas.checks import CheckSpec
from drb_schemas.checks_outcomes import EXIT_CODES, CheckOutcome, CheckResult, worst_verdict
from drb_schemas.device import Device
from drb_schemas.errors import DrbError
from drb_schemas.files import StrPath, load, write_atomically

_LAYER_SETTINGS = {"protocol", "layers", "density", "one_qubit_gates", "layer_list"}


@dataclass
class _Round:
    """What is known of a round so far."""

    start: float
    began: float = field(default_factory=monotonic)
    spec: CheckSpec | None = None
    checks: Sequence[CheckOutcome] = ()
    problems: list[str] = field(default_factory=list)

    def result(self) -> CheckResult:
        verdict = worst_verdict(check.verdict for check in self.checks)
        error = " ".join(dict.fromkeys(self.problems)) or None
        return CheckResult(
            verdict=verdict,
            exit_code=EXIT_CODES[verdict],
            status=status_line(verdict, self.checks, error),
            start_time=self.start,
            duration_s=monotonic() - self.began,
            error=error,
            checks=tuple(self.checks),
        )


def _prepare(
    source: CheckSpec | StrPath, paths: SpecPaths
) -> tuple[CheckSpec, Device, list[PlannedCheck]]:
    """Read a spec and plan its runs, or raise an `InputError`."""
    spec = load(CheckSpec, source)
    if spec.controller is not None:
        endpoints.normalized(spec.controller)
    device = load(Device, paths.path(spec.device))
    name = "" if isinstance(source, CheckSpec) else f"{source}, "
    plans = [plan_check(device, own, f"{name}checks[{k}]") for k, own in enumerate(spec.checks)]
    return spec, device, plans


def run_round(
    spec: CheckSpec | StrPath, metrics: StrPath | None, cancel: threading.Event
) -> tuple[CheckResult, bool]:
    """The result, and False if the spec was found to be at fault."""
    current, paths = _Round(time()), SpecPaths.of(spec)
    has_folder = paths.is_spec or paths.out.is_dir()
    if metrics is not None:
        paths = replace(paths, given_metrics=Path(metrics).absolute())
    with ExitStack() as stack:
        try:
            if has_folder:
                paths.out.mkdir(parents=True, exist_ok=True)
                stack.enter_context(FileLock(paths.out / "lock", blocking=False))
        except Timeout:
            # The round in progress owns the history and the metrics.
            current.problems.append(f"Another round of this spec is still running in {paths.out}.")
            return current.result(), True
        except OSError as error:
            current.problems.append(f"{paths.out}: cannot be used as a folder ({error.strerror}).")
            has_folder = False
        else:
            _measure(current, spec, paths, cancel)
        for step, is_due in (
            (_record, has_folder),
            (_write_metrics, has_folder or paths.outputs.metrics or metrics),
            (_announce, paths.outputs.on_change),
        ):
            try:
                if is_due:
                    step(current, paths)
            except Exception as error:
                current.problems.append(error_message(error))
    return current.result(), current.spec is not None


def _measure(
    current: _Round, source: CheckSpec | StrPath, paths: SpecPaths, cancel: threading.Event
) -> None:
    try:
        spec, device, plans = _prepare(source, paths)
        current.spec, folder = spec, paths.new_round(current.start)
        current.checks = RoundMeasurement(spec, paths, device, folder).take(plans, cancel)
        # An outage leaves no folder, so it pushes out no round that has data.
        with suppress(OSError):
            folder.rmdir()
        paths.prune(spec.keep_runs)
    except Exception as error:
        current.problems.append(error_message(error))


def _record(current: _Round, paths: SpecPaths) -> None:
    with database.opened(paths.out, create=True) as db:
        layers = {}
        if current.spec is not None:
            database.forget(db, current.start - current.spec.retention)
            layers = {
                own.name: own.design.model_dump_json(include=_LAYER_SETTINGS, exclude_defaults=True)
                for own in current.spec.checks
            }
        checks = current.checks or [
            CheckOutcome(name=name, verdict="not-measured", error=current.problems[0])
            for name in layers or database.latest_names(db)
        ]
        current.checks = [
            database.record(db, current.start, c, layers.get(c.name, "")) for c in checks
        ]


def _write_metrics(current: _Round, paths: SpecPaths) -> None:
    paths.metrics.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(paths.metrics, metrics_text(current.result(), paths.name))


def _announce(current: _Round, paths: SpecPaths) -> None:
    result, command, before = current.result(), paths.outputs.on_change or (), {}
    # Without a history, every round that is not in spec is news.
    with suppress(DrbError), database.opened(paths.out) as db:
        before = database.announced(db)
    now = announce.states(result)
    if announce.has_changed(before, now) and announce.run_command(command, result, paths.base):
        with suppress(DrbError), database.opened(paths.out) as db:
            database.set_announced(db, now)
