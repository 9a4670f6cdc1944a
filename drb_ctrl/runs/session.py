"""`run` and `resume`."""

import logging
import secrets
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from threading import Event

import numpy as np

from drb_adapters.backend import Backend
from drb_adapters.link import errors
from drb_adapters.link.client import TIMEOUT_SECONDS, Client, patience
from drb_adapters.link.frames import printable
from drb_ctrl.circuits import generate
from drb_ctrl.circuits.samplers.listed import LayerFunction
from drb_ctrl.core.design import read_design, read_record
from drb_ctrl.core.journal import locked
from drb_ctrl.runs import folder as files
from drb_ctrl.runs import steering
from drb_ctrl.runs.driver import Driver, Hooks
from drb_ctrl.runs.target import Choice, require_alike, require_device
from drb_schemas.base import parse
from drb_schemas.device import Device
from drb_schemas.errors import DrbError, InputError
from drb_schemas.experiment import Experiment
from drb_schemas.files import StrPath, load
from drb_schemas.goal import Goal, StopReason
from drb_schemas.noise import Noise
from drb_schemas.results import Result
from drb_schemas.runs import RunRecord

_log = logging.getLogger(__name__)


def run(
    device: Device | StrPath,
    out: StrPath,
    experiment: Experiment | StrPath | None = None,
    *,
    shots: int | None = None,
    precision: float | str | None = None,
    max_time: float | str | None = None,
    stop_on_drift: bool = False,
    controller: str | None = None,
    backend: str | Backend | None = None,
    noise: Noise | StrPath | None = None,
    calibration: StrPath | None = None,
    wiring: StrPath | None = None,
    options: Mapping[str, str] | None = None,
    key: StrPath | None = None,
    controller_key: StrPath | None = None,
    wait: float | str = 0.0,
    timeout: float | str = TIMEOUT_SECONDS,
    sampler: LayerFunction | None = None,
    executor: Executor | None = None,
    on_update: Callable[[Result], object] | None = None,
    stop_when: Callable[[Result], bool] | None = None,
    cancel: Event | None = None,
    report: bool = True,
) -> Result:
    """Design an experiment in the new folder `out`, measure it, and return the result.

    The run ends at `shots` a circuit, `precision` or `max_time`, whichever comes first; with
    none of them, at 100 shots. The circuits go to `controller`, or else to `backend`: a name,
    which is started as a child process, or an object. `wait` is how long to wait for a controller
    that is busy or not yet there, and `timeout` how long one may fall silent.

    `on_update` gets live results and then the final one. `stop_when` is asked at 8, 16, 32, ...
    shots a circuit. Both are called on this thread. Setting `cancel` from any thread ends the run
    with the result so far, or with `Cancelled` if there is none.
    """
    folder, hooks = Path(out), Hooks(sampler, on_update, stop_when, cancel)
    choice = Choice(controller, backend, noise, calibration, wiring, options, key, controller_key)
    wait, timeout = patience(wait, timeout)
    generate.require_empty(folder)
    model, existed, name = load(Device, device), folder.exists(), secrets.token_hex(16)
    settings, goal = steering.start(
        model,
        experiment,
        shots=shots,
        precision=precision,
        max_time=max_time,
        stop_on_drift=stop_on_drift,
    )
    settings = generate.resolve(model, settings, sampler=sampler)
    with choice.connect(model, name, settings.seed, timeout, hooks.watch) as client:
        _greet(client, model, wait)
        design = generate.design(
            model, folder, settings, executor=executor, sampler=sampler, cancel=cancel
        )
        driver = Driver(design, goal, hooks)
        try:
            with locked(folder):
                files.sync_circuits(design)
                record = RunRecord(client=name, goal=goal, target=choice.recorded(folder))
                files.begin(folder, record)
                with _way_on(driver):
                    reason = driver.measure(client, wait)
                    driver.stop(reason)
        except InputError:
            if not driver.journal.tip.shots:
                files.discard(folder, keep_folder=existed)
            raise
    return _conclude(driver, reason, hooks, report)


def resume(
    folder: StrPath,
    *,
    shots: int | None = None,
    precision: float | str | None = None,
    max_time: float | str | None = None,
    stop_on_drift: bool | None = None,
    controller: str | None = None,
    backend: str | Backend | None = None,
    noise: Noise | StrPath | None = None,
    calibration: StrPath | None = None,
    wiring: StrPath | None = None,
    options: Mapping[str, str] | None = None,
    key: StrPath | None = None,
    controller_key: StrPath | None = None,
    wait: float | str = 0.0,
    timeout: float | str = TIMEOUT_SECONDS,
    sampler: LayerFunction | None = None,
    on_update: Callable[[Result], object] | None = None,
    stop_when: Callable[[Result], bool] | None = None,
    cancel: Event | None = None,
    report: bool = True,
) -> Result:
    """Go on with the run in a folder, or run a folder of `design`. The arguments are as in `run`.

    Any of `shots`, `precision` and `max_time` replaces all three; each counts the shots already
    taken. What is not given is as the folder records it.
    """
    path, hooks = Path(folder), Hooks(sampler, on_update, stop_when, cancel)
    choice = Choice(controller, backend, noise, calibration, wiring, options, key, controller_key)
    wait, timeout = patience(wait, timeout)
    read_record(path)
    with locked(path):
        design, record = read_design(path), files.read_run(path)
        ends = {"shots": shots, "precision": precision, "max_time": max_time}
        goal = _new_goal(record, ends, stop_on_drift)
        driver = Driver(design, goal, hooks)
        if (reason := driver.finished()) == "drift":
            _log.info("The run has stopped on drift. To go on, add --no-stop-on-drift.")
        elif reason is not None:
            _log.info("The run has already met its goal. For more, raise --shots.")
        else:
            if goal.auto_circuits is not None:
                # Circuits may have to be added, which takes the run's own sampler.
                generate.resolve(design.device, design.experiment, sampler=sampler)
            is_mixed = record and driver.journal.tip.shots and choice.differs(record.target)
            choice = choice.over(record.target if record else None, path)
            name = record.client if record else secrets.token_hex(16)
            seed = _next_seed(design.experiment.seed, driver.journal.tip.shots)
            with choice.connect(design.device, name, seed, timeout, hooks.watch) as client:
                _greet(client, design.device, wait)
                require_alike(client, driver.journal.tip)
                if is_mixed:
                    _log.warning("The earlier shots had another set-up. All are fitted together.")
                files.begin(path, RunRecord(client=name, goal=goal, target=choice.recorded(path)))
                with _way_on(driver):
                    reason = driver.measure(client, wait)
        driver.stop(reason)
    return _conclude(driver, reason, hooks, report)


def _new_goal(
    record: RunRecord | None, ends: dict[str, float | str | None], stop_on_drift: bool | None
) -> Goal:
    goal = (record.goal if record else Goal(shots=steering.DEFAULT_SHOTS)).model_dump()
    if any(end is not None for end in ends.values()):
        goal |= ends
    if stop_on_drift is not None:
        goal["stop_on_drift"] = stop_on_drift
    return parse(Goal, goal, "options")


def _next_seed(seed: int | None, shots: int) -> int | None:
    """A simulator that began again from the same seed would repeat the shots already taken."""
    if seed is None or not shots:
        return seed
    return int(np.random.SeedSequence([seed, shots]).generate_state(1, np.uint64)[0])


def _greet(client: Client, device: Device, wait: float) -> None:
    """Find out what is wrong with a controller before anything is written."""
    welcome = client.hello(claim=False, wait=wait)
    require_device(client, device)
    if welcome.holder is not None:
        client.hello(wait=wait)
    _log.info("Backend: %s", printable(welcome.backend))


@contextmanager
def _way_on(driver: Driver) -> Iterator[None]:
    """Add to an error how to go on from it."""
    try:
        yield
    except DrbError as error:
        if (shots := driver.journal.tip.shots) or not isinstance(error, InputError):
            kept = f"The {shots:,} shots so far are safe. " if shots else ""
            error.args = (f"{error} {kept}{files.way_on(driver.design.folder)}",)
        raise


def _conclude(driver: Driver, reason: StopReason, hooks: Hooks, report: bool) -> Result:
    folder = driver.design.folder
    if not driver.journal.tip.shots:
        raise errors.Cancelled(f"Cancelled before any shot was taken. {files.way_on(folder)}")
    result = driver.analyzer.result(stopped=reason)
    files.finish(folder, result, report=report)
    if hooks.on_update is not None:
        hooks.on_update(result)
    return result
