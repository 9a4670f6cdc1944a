"""A Qiskit job: its state, and its result as bits with the times that the provider gives."""

import logging
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.primitives import BitArray, PrimitiveJob
from qiskit.result import Counts, Result

from drb_adapters.queued import QueuedJob, QueuedResult
from drb_adapters.vendors.qiskit_circuits import REGISTER
from drb_adapters.vendors.qiskit_executors import setting
from drb_schemas.errors import InputError
from drb_schemas.wire import ProviderState

_log = logging.getLogger(__name__)
_STATES: dict[str, ProviderState] = {
    "RUNNING": "running",
    "DONE": "done",
    "ERROR": "failed",
    "CANCELLED": "cancelled",
}
_TOO_MANY_ZEROS = 8
"""So many circuits that read nothing but 0 are no device's answer."""


class QiskitJob(QueuedJob):
    """A sampler's job or a backend's. `may_fake_zeros` is for a sampler that we cannot see into."""

    def __init__(self, job: Any, rng: np.random.Generator, *, may_fake_zeros: bool) -> None:
        self._job, self._rng, self._may_fake_zeros = job, rng, may_fake_zeros

    @property
    def id(self) -> str:
        return str(self._job.job_id())

    def state(self) -> ProviderState:
        status = self._job.status()
        state = _STATES.get(getattr(status, "name", status), "queued")
        # Such a job also reports an error until its thread has started.
        if state == "failed" and isinstance(self._job, PrimitiveJob) and not self._error():
            return "done"
        return state

    def cancel(self) -> None:
        self._job.cancel()

    def failure(self) -> str:
        return self._error() or super().failure()

    def _error(self) -> str:
        try:
            result = self._job.result()
        except Exception as error:
            return f"{type(error).__name__}: {error}"
        return "" if getattr(result, "success", True) else str(result.status)

    def result(self, width: int) -> QueuedResult:
        result = self._job.result()
        try:
            if isinstance(result, Result):
                circuits = map(result.data, range(len(result.results)))
                return QueuedResult(_stacked([self._from_counts(data, width) for data in circuits]))
            bits = _stacked([pub.data[REGISTER].to_bool_array(order="little") for pub in result])
        except Exception as error:
            raise InputError(
                f"the job's result holds no outcomes that can be read ({error})."
            ) from None
        if self._may_fake_zeros and bits.shape[1] >= _TOO_MANY_ZEROS and not bits.any():
            raise InputError(
                "the sampler gave 0 for every bit, as Qiskit's does on a provider that keeps only "
                "counts. Give the Qiskit backend in place of the sampler."
            )
        return _timed(bits, result.metadata)

    def _from_counts(self, data: dict[str, Any], width: int) -> NDArray[np.bool_]:
        counts = Counts(data.get("counts") or Counter(data["memory"])).int_outcomes()
        shots = BitArray.from_counts(counts, width).to_bool_array(order="little")
        # Counts are sorted by outcome, so the first few shots would be no fair sample.
        return np.asarray(self._rng.permutation(shots))


def _stacked(by_circuit: Sequence[NDArray[np.bool_]]) -> NDArray[np.uint8]:
    """By repetition, circuit and bit."""
    fewest = min(map(len, by_circuit))
    if extra := sum(map(len, by_circuit)) - fewest * len(by_circuit):
        _log.warning(
            "The provider gave some circuits more shots than others. Each keeps %d, and %d shots "
            "are left out.",
            fewest,
            extra,
        )
    return np.stack([bits[:fewest] for bits in by_circuit], axis=1).astype(np.uint8)


def _timed(bits: NDArray[np.uint8], metadata: Any) -> QueuedResult:
    """Each shot gets the middle of the execution spans in which it may have been taken."""
    first, last = np.full(bits.shape[:2], np.inf), np.full(bits.shape[:2], -np.inf)
    # IBM's client-side sampler names a span's circuits; its server-side one also names the shots.
    spans = [
        (chunk, {part.idx_item: slice(None) for part in chunk.parts})
        for chunk in setting(metadata, "executor.chunk_timing") or ()
    ]
    spans += [
        (span, {k: span.mask(k)[: len(bits)] for k in span.pub_idxs})
        for span in setting(metadata, "execution.execution_spans") or ()
    ]
    seconds, covered_until = 0.0, -np.inf
    for span, taken in sorted(spans, key=lambda pair: _seconds(pair[0].start)):
        start, stop = _seconds(span.start), _seconds(span.stop)
        seconds += max(stop - max(start, covered_until), 0.0)
        covered_until = max(covered_until, stop)
        for circuit, shots in taken.items():
            first[shots, circuit] = np.minimum(first[shots, circuit], start)
            last[shots, circuit] = np.maximum(last[shots, circuit], stop)
    if not spans:
        return QueuedResult(bits)
    unnamed = np.isinf(first)
    first[unnamed], last[unnamed] = first.min(), last.max()
    return QueuedResult(bits, (first + last) / 2, seconds)


def _seconds(moment: datetime) -> float:
    """IBM's times are in UTC, also where they do not say so."""
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
