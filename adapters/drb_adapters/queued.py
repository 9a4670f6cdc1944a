"""A backend whose jobs wait in a provider's queue, are paid for, and outlive this process."""

import logging
import secrets
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from threading import Event
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from drb_adapters.backend import Backend, Readout
from drb_adapters.program import Program
from drb_schemas.errors import DrbError, InputError
from drb_schemas.wire import Provider, ProviderState

_log = logging.getLogger(__name__)
_FIRST_PAUSE_SECONDS = 0.002
_PAUSE_GROWTH = 1.1
_CANCEL_PAUSES = (0.0, 0.5, 1.0, 2.0)
_FINAL = ("done", "failed", "cancelled")

T = TypeVar("T")


@dataclass(frozen=True)
class QueuedResult:
    """The shots of a finished job, with what the provider says of their times."""

    bits: NDArray[np.uint8]
    """As `Readout.bits`."""
    times: NDArray[np.float64] | None = None
    """As `Readout.times`. Shots whose order is unknown must share one time; with None, all do."""
    seconds: float | None = None
    """How long the device spent on the job."""


class QueuedJob(ABC):
    """One job at a provider. A call that raises is made again, unless it raises `InputError`."""

    @property
    @abstractmethod
    def id(self) -> str:
        """The provider's name for it."""

    @abstractmethod
    def state(self) -> ProviderState:
        """One of `queued`, `running`, `done`, `failed` and `cancelled`."""

    @abstractmethod
    def result(self, width: int) -> QueuedResult:
        """Download the shots of a job that is done, each of which has `width` bits."""

    @abstractmethod
    def cancel(self) -> None:
        """Ask the provider to drop it."""

    def failure(self) -> str:
        """Why it failed."""
        return "the provider gives no reason."


class QueuedBackend(Backend):
    """Only `submit` and `retrieve` must be written. The waiting is done for them."""

    queues_jobs = True

    programs: Sequence[Program] = ()
    """Those that are loaded."""

    can_search: bool = False
    """True if `search` is written."""

    @abstractmethod
    def submit(self, repetitions: int, tag: str) -> QueuedJob:
        """Send the loaded programs as one job, and return without waiting for it."""

    @abstractmethod
    def retrieve(self, job_id: str) -> QueuedJob:
        """A job that another process submitted. Raises `InputError` if there is none."""

    def search(self, tag: str) -> QueuedJob | None:
        """The job that was submitted with this tag, or None if there is none."""
        raise InputError("this provider cannot look for a job whose id was never received.")

    def provider(self) -> Provider:
        """The provider's limits on one job, and the ways in which it alters circuits."""
        return Provider()

    def load(self, programs: Sequence[Program]) -> None:
        self.programs = programs

    def max_repetitions(self) -> int | None:
        limits = self.provider()
        by_shots = limits.shots_per_job and max(limits.shots_per_job // len(self.programs), 1)
        return min(filter(None, (limits.repetitions_per_job, by_shots)), default=None)

    def run(self, repetitions: int, cancelled: Event) -> Readout:
        """For a caller that keeps no record of the job, which therefore ends with the call."""
        job = self.submit(repetitions, f"drb-{secrets.token_hex(16)}")
        width = len(self.programs[0].measured)
        if (result := Waiter(width, cancelled, is_remote=self.queues_jobs).wait(job)) is not None:
            return Readout(result.bits, result.times)
        if not cancelled.is_set():
            raise InputError(f"job {job.id} was cancelled at the provider.")
        job.cancel()
        return Readout(np.zeros((0, len(self.programs), width), np.uint8))


class Waiter:
    """Waits for one job without limit, until `stop`. `show` gets its state and any trouble."""

    def __init__(
        self,
        width: int,
        stop: Event,
        show: Callable[[ProviderState, str], None] = lambda state, trouble: None,
        *,
        is_remote: bool = True,
    ) -> None:
        self._width, self._stop, self._show, self._is_remote = width, stop, show, is_remote
        self._pause = _FIRST_PAUSE_SECONDS
        self._running_since: float | None = None
        self.state: ProviderState = "submitting"

    def wait(self, job: QueuedJob) -> QueuedResult | None:
        """The shots; None if the wait was stopped or the job cancelled. Raises if it failed."""
        while not self._stop.is_set():
            self._enter(self.retried(job.state) or self.state)
            if self.state in _FINAL:
                return self._outcome(job)
            self._sleep()
        return None

    def cancel(self, job: QueuedJob) -> QueuedResult | None:
        """Cancel it at the provider. If that comes too late, its shots are still fetched."""
        for pause in _CANCEL_PAUSES:
            time.sleep(pause)
            try:
                if job.state() not in _FINAL:
                    job.cancel()
                self._enter(job.state())
            except Exception as error:
                self._show(self.state, f"it could not be cancelled: {error}")
            if self.state in _FINAL:
                return self._outcome(job)
        return None

    def retried(self, ask: Callable[[], T]) -> T | None:
        """The provider's answer, however many attempts it takes; None if the wait is stopped."""
        while True:
            try:
                return ask()
            except Exception as error:
                if isinstance(error, InputError) or not self._is_remote:
                    raise
                _log.debug("The provider did not answer.", exc_info=error)
                self._show(self.state, f"{type(error).__name__}: {error}")
            if self._sleep():
                return None

    def _sleep(self) -> bool:
        self._pause = min(_PAUSE_GROWTH * self._pause, 10.0 if self._is_remote else 1.0)
        return self._stop.wait(self._pause)

    def _enter(self, state: ProviderState) -> None:
        if state == "running" and self._running_since is None:
            self._running_since = time.time()
        self.state = state
        self._show(state, "")

    def _outcome(self, job: QueuedJob) -> QueuedResult | None:
        if self.state == "failed":
            raise DrbError(f"the provider's job failed: {job.failure()}")
        ended = time.time()
        result = self.retried(lambda: job.result(self._width)) if self.state == "done" else None
        if result is None:
            return None
        if result.times is None:
            # Times spread over the job would be invented, and the drift tests would believe them.
            result = replace(result, times=np.full(np.shape(result.bits)[:2], ended))
        if result.seconds is None and self._running_since is not None:
            result = replace(result, seconds=max(ended - self._running_since, 0.0))
        return result
