"""One round of a spec's checks from start to end."""

import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from time import monotonic, time

from filelock import FileLock, Timeout

from drb_adapters.link import endpoints
from drb_ctrl.checks import database, outputs, retention, round_folders
from drb_ctrl.checks.announce import announce
from drb_ctrl.checks.causes import with_causes
from drb_ctrl.checks.measure import RoundMeasurement, error_message
from drb_ctrl.checks.paths import SpecPaths
from drb_ctrl.checks.plans import PlannedCheck, plan_check
from drb_ctrl.report.check_wording import status_line
from drb_schemas.checks import CheckSpec
from drb_schemas.checks_outcomes import EXIT_CODES, CheckOutcome, CheckResult, worst_verdict
from drb_schemas.device import Device
from drb_schemas.errors import InputError
from drb_schemas.files import StrPath, load

_LAYER_SETTINGS = {"protocol", "layers", "density", "one_qubit_gates", "layer_list"}


@dataclass
class _Round:
    """What is known of a round so far."""

    start: float
    began: float = field(default_factory=monotonic)
    spec: CheckSpec | None = None
    checks: Sequence[CheckOutcome] = ()
    problems: list[str] = field(default_factory=list)

    @contextmanager
    def noting_errors(self) -> Iterator[None]:
        """A step that fails is one of the round's problems, and the next is still taken."""
        try:
            yield
        except Exception as error:
            self.problems.append(error_message(error))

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
    has_metrics = has_folder or not paths.has_usual_metrics
    with ExitStack() as stack:
        try:
            if has_folder:
                paths.out.mkdir(parents=True, exist_ok=True)
                stack.enter_context(FileLock(paths.out / "lock", blocking=False))
                outputs.claim_out(paths)
        except Timeout:
            # The round in progress owns the history and the metrics.
            current.problems.append(f"Another round is still running in {paths.out}.")
            return current.result(), True
        except InputError as error:
            current.problems.append(error_message(error))
            has_folder, has_metrics = False, not paths.has_usual_metrics
        except OSError as error:
            current.problems.append(f"{paths.out}: cannot be used as a folder ({error.strerror}).")
            has_folder = False
            # Even there, old metrics must not pass for new.
            has_metrics = not paths.has_usual_metrics or os.access(paths.metrics, os.F_OK)
        else:
            with current.noting_errors():
                _measure(current, spec, paths, cancel)
        if has_folder:
            with current.noting_errors():
                _record(current, paths)
                _tidy(current, paths)
        if has_metrics:
            with current.noting_errors():
                outputs.write_metrics(current.result(), paths)
        if paths.outputs.on_change:
            with current.noting_errors():
                announce(current.result(), paths, cancel)
    return current.result(), current.spec is not None


def _measure(
    current: _Round, source: CheckSpec | StrPath, paths: SpecPaths, cancel: threading.Event
) -> None:
    spec, device, plans = _prepare(source, paths)
    current.spec, folder = spec, round_folders.new_folder(paths.out, current.start)
    current.checks = RoundMeasurement(spec, paths, device, folder).take(plans, cancel)
    round_folders.finish_folder(folder, current.checks)
    current.checks = [with_causes(check, cancel) for check in current.checks]


def _record(current: _Round, paths: SpecPaths) -> None:
    layers, facts = {}, {}
    if (spec := current.spec) is not None:
        facts = retention.Kept(spec.retention, spec.keep_runs)._asdict()
        layers = {
            own.name: own.design.model_dump_json(include=_LAYER_SETTINGS, exclude_defaults=True)
            for own in spec.checks
        }
    with database.opened(paths.out, create=True) as db:
        checks = current.checks or [
            CheckOutcome(name=name, verdict="not-measured", error=current.problems[0])
            for name in layers or database.latest_names(db)
        ]
        current.checks = [
            database.record(db, current.start, check, layers.get(check.name, ""), facts)
            for check in checks
        ]


def _tidy(current: _Round, paths: SpecPaths) -> None:
    """The only place where a check deletes: once a round of a sound spec has been recorded."""
    if current.spec is not None:
        with database.opened(paths.out) as db:
            keep_runs = retention.forget(db, current.spec)
        round_folders.prune(paths.out, keep_runs, {check.name for check in current.spec.checks})
