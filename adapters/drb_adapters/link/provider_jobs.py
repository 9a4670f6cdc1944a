"""Carries out a job that the client has on record, so that it may outlive this controller."""

from threading import Event
from typing import Protocol

from drb_adapters.link.frames import printable
from drb_adapters.queued import QueuedBackend, QueuedJob, QueuedResult, Waiter
from drb_schemas.errors import DrbError
from drb_schemas.wire import ProviderJob, ProviderState

SEARCH_AGAIN_SECONDS = 20.0
"""By then a killed run's backend has ended, so no upload of its can still be under way."""


class RunningJob(Protocol):
    """The controller's job. `cancelled` ends its wait; `withdrawn` also cancels the provider's."""

    cancelled: Event
    withdrawn: Event

    def publish(self, provider_job: ProviderJob) -> None:
        """Tell the client."""


class ProviderCall:
    """One submit or fetch, of shots that have `width` bits."""

    def __init__(self, backend: QueuedBackend, tag: str, width: int, job: RunningJob) -> None:
        self._backend, self._stop, self._withdrawn = backend, job.cancelled, job.withdrawn
        self._record, self._publish = ProviderJob(tag=tag), job.publish
        self._waiter = Waiter(width, job.cancelled, self._show)

    def submit(self, repetitions: int) -> QueuedResult | None:
        """Submit the loaded programs, once, and wait for their shots."""
        backend, tag = self._backend, self._record.tag
        self._update()
        try:
            job = backend.submit(repetitions, tag)
        except Exception as error:
            # The provider may have taken the job, and only its answer been lost.
            reason = f"the submission failed ({type(error).__name__}: {str(error)[:600]})."
            if not backend.can_search:
                self._update(state="failed")
                raise DrbError(f"{reason} Check that the provider has no such job.") from error
            if (found := self._waiter.retried(lambda: backend.search(tag))) is None:
                raise DrbError(reason) from error
            job = found
        return self._follow(job)

    def fetch(self, job_id: str | None) -> QueuedResult | None:
        """Wait for the shots of a job that was submitted earlier. Nothing is submitted."""
        backend, waiter, tag = self._backend, self._waiter, self._record.tag
        self._update(id=job_id)
        if job_id is not None:
            job = waiter.retried(lambda: backend.retrieve(job_id))
        else:
            job = waiter.retried(lambda: backend.search(tag))
            if job is None and not self._stop.wait(SEARCH_AGAIN_SECONDS):
                job = waiter.retried(lambda: backend.search(tag))
                if job is None and not self._stop.is_set():
                    self._update(state="absent")
        return None if job is None else self._follow(job)

    def _follow(self, job: QueuedJob) -> QueuedResult | None:
        self._waiter.state = "queued"
        self._update(id=str(job.id), state="queued", trouble="")
        result = self._waiter.wait(job)
        if result is None and self._withdrawn.is_set():
            result = self._waiter.cancel(job)
        if result is not None:
            self._update(seconds=result.seconds, trouble="")
        return result

    def _show(self, state: ProviderState, trouble: str) -> None:
        self._update(state=state, trouble=printable(trouble))

    def _update(self, **changes: object) -> None:
        self._record = self._record.model_copy(update=changes)
        self._publish(self._record)
