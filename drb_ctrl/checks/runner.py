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
from drb_ctrl.checks.measure import Measurement, explained
from drb_ctrl.checks.metrics import metrics_text
from drb_ctrl.checks.places import Places
from drb_ctrl.checks.plans import PlannedCheck, plan_check
from drb_ctrl.report.check_wording import status_line
from drb_schemas.checks import CheckSpec
from drb_schemas.checks_outcomes import EXIT_CODES, CheckOutcome, CheckResult, gravest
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
        verdict = gravest(check.verdict for check in self.checks)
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
    source: CheckSpec | StrPath, places: Places
) -> tuple[CheckSpec, Device, list[PlannedCheck]]:
    """Read a spec and plan its runs, or raise an `InputError`."""
    spec = load(CheckSpec, source)
    if spec.controller is not None:
        endpoints.normalized(spec.controller)
    device = load(Device, places.path(spec.device))
    name = "" if isinstance(source, CheckSpec) else f"{source}, "
    plans = [plan_check(device, own, f"{name}checks[{k}]") for k, own in enumerate(spec.checks)]
    return spec, device, plans


def run_round(
    spec: CheckSpec | StrPath, metrics: StrPath | None, cancel: threading.Event
) -> tuple[CheckResult, bool]:
    """The result, and False if the spec was found to be at fault."""
    this, places = _Round(time()), Places.of(spec)
    has_home = places.is_spec or places.out.is_dir()
    if metrics is not None:
        places = replace(places, given_metrics=Path(metrics).absolute())
    with ExitStack() as stack:
        try:
            if has_home:
                places.out.mkdir(parents=True, exist_ok=True)
                stack.enter_context(FileLock(places.out / "lock", blocking=False))
        except Timeout:
            # The round in progress owns the history and the metrics.
            this.problems.append(f"Another round of this spec is still running in {places.out}.")
            return this.result(), True
        except OSError as error:
            this.problems.append(f"{places.out}: cannot be used as a folder ({error.strerror}).")
            has_home = False
        else:
            _measure(this, spec, places, cancel)
        for step, is_due in (
            (_record, has_home),
            (_write_metrics, has_home or places.outputs.metrics or metrics),
            (_announce, places.outputs.on_change),
        ):
            try:
                if is_due:
                    step(this, places)
            except Exception as error:
                this.problems.append(explained(error))
    return this.result(), this.spec is not None


def _measure(
    this: _Round, source: CheckSpec | StrPath, places: Places, cancel: threading.Event
) -> None:
    try:
        spec, device, plans = _prepare(source, places)
        this.spec, folder = spec, places.new_round(this.start)
        this.checks = Measurement(spec, places, device, folder).take(plans, cancel)
        # An outage leaves no folder, so it pushes out no round that has data.
        with suppress(OSError):
            folder.rmdir()
        places.prune(spec.keep_runs)
    except Exception as error:
        this.problems.append(explained(error))


def _record(this: _Round, places: Places) -> None:
    with database.opened(places.out, create=True) as db:
        layers = {}
        if this.spec is not None:
            database.forget(db, this.start - this.spec.retention)
            layers = {
                own.name: own.design.model_dump_json(include=_LAYER_SETTINGS, exclude_defaults=True)
                for own in this.spec.checks
            }
        checks = this.checks or [
            CheckOutcome(name=name, verdict="not-measured", error=this.problems[0])
            for name in layers or database.latest_names(db)
        ]
        this.checks = [database.record(db, this.start, c, layers.get(c.name, "")) for c in checks]


def _write_metrics(this: _Round, places: Places) -> None:
    places.metrics.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(places.metrics, metrics_text(this.result(), places.name))


def _announce(this: _Round, places: Places) -> None:
    result, command, before = this.result(), places.outputs.on_change or (), {}
    # Without a history, every round that is not in spec is news.
    with suppress(DrbError), database.opened(places.out) as db:
        before = database.announced(db)
    now = announce.states(result)
    if announce.has_changed(before, now) and announce.run_command(command, result, places.base):
        with suppress(DrbError), database.opened(places.out) as db:
            database.set_announced(db, now)
