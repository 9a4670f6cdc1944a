"""What differs between Qiskit's providers: how a job is sent and found, and what is altered."""

import importlib
import inspect
import logging
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from pydantic import JsonValue
from qiskit.primitives import BackendSamplerV2
from qiskit.providers import BackendV2

from drb_adapters.vendors.qiskit_executors import backend_of, is_from, setting
from drb_schemas.errors import InputError

_log = logging.getLogger(__name__)
_IBM = "qiskit_ibm_runtime"
# IBM's published limits on one job, and what each operation counts towards a qubit's instructions.
_IBM_SHOTS = 10_000_000
_IBM_INSTRUCTIONS = 26_800_000
_IBM_COSTS = {"barrier": 0, "rz": 1, "delay": 1, "sx": 2, "x": 2, "measure": 10}
_IBM_OTHER_COST = 5
_IBM_INITIALIZATION_COST = 50
_IBM_MOST_COPIES = 20
_IBM_ALTERATIONS = {
    "twirling.enable_gates": "gates are twirled",
    "twirling.enable_measure": "measurements are twirled",
    "dynamical_decoupling.enable": "dynamical decoupling is added",
}
_IBM_OTHER_SETTINGS = (
    "dynamical_decoupling.sequence_type",
    "execution.init_qubits",
    "execution.rep_delay",
)


class Submitter(ABC):
    """Sends circuits to one executor."""

    shots_per_job: int | None = None
    instructions_per_job: int | None = None
    can_fetch = can_search = False
    may_fake_zeros = False

    def __init__(self, backend: Any) -> None:
        self.backend = backend
        self.alterations: list[str] = []
        """What happens to the circuits that changes what r means."""
        self.settings: dict[str, JsonValue] = {}

    @abstractmethod
    def submit(self, circuits: list[Any], shots: int, tag: str) -> Any:
        """Qiskit's job."""

    def retrieve(self, job_id: str) -> Any:
        """Qiskit's job, from its id."""
        raise InputError("this provider has no way to fetch a job by its id.")

    def search(self, tag: str) -> Any:
        """Qiskit's job with this tag, or None. It is called only if `can_search`."""
        return None


class _OnBackend(Submitter):
    """Calls `run` itself. Qiskit's sampler would hide the job's id, and read counts as zeros."""

    def __init__(self, backend: Any, options: dict[str, Any], rng: np.random.Generator) -> None:
        super().__init__(backend)
        self._rng, own = rng, {}
        self.can_fetch = hasattr(backend, "retrieve_job")
        if "verbatim" in inspect.signature(backend.run).parameters:
            own["verbatim"] = True
        if is_from(backend, "qiskit_ionq"):
            mitigation = importlib.import_module("qiskit_ionq").ErrorMitigation
            own["error_mitigation"] = mitigation.NO_DEBIASING
            self.alterations.append("barriers and delays are dropped")
            if backend.gateset() != "native":
                self.alterations.append("gates are compiled again")
        if is_from(backend, "qiskit_braket_provider") and "barrier" not in backend.target:
            self.alterations.append("barriers are dropped")
        self._options = options | own
        self.settings = {name: _plain(value) for name, value in self._options.items()}

    def submit(self, circuits: list[Any], shots: int, tag: str) -> Any:
        options = self._options | {"shots": shots}
        if hasattr(self.backend.options, "seed_simulator"):
            # A simulator that kept one seed would give the same shots in every job.
            options["seed_simulator"] = int(self._rng.integers(2**31))
        return self.backend.run(circuits, **options)

    def retrieve(self, job_id: str) -> Any:
        return getattr(self.backend, "retrieve_job", super().retrieve)(job_id)


class _OnSampler(Submitter):
    may_fake_zeros = True

    def __init__(self, sampler: Any) -> None:
        super().__init__(backend_of(sampler))
        self._sampler = sampler

    def submit(self, circuits: list[Any], shots: int, tag: str) -> Any:
        return self._sampler.run(circuits, shots=shots)


class _OnIbm(_OnSampler):
    shots_per_job, instructions_per_job = _IBM_SHOTS, _IBM_INSTRUCTIONS
    can_fetch, can_search, may_fake_zeros = True, True, False

    def __init__(self, sampler: Any) -> None:
        super().__init__(sampler)
        options = sampler.options
        if (kind := _plain(setting(options, "execution.meas_type"))) not in (None, "classified"):
            raise InputError(f"The sampler's meas_type is {kind}. Set it to classified, for bits.")
        paths = (*_IBM_ALTERATIONS, *_IBM_OTHER_SETTINGS)
        self.settings = {path: _plain(setting(options, path)) for path in paths}
        self.alterations = [text for path, text in _IBM_ALTERATIONS.items() if self.settings[path]]
        if self.settings["execution.init_qubits"] is False:
            self.alterations.append("qubits are not reset between shots")

    def submit(self, circuits: list[Any], shots: int, tag: str) -> Any:
        environment = self._sampler.options.environment
        own_tags = environment.job_tags
        environment.job_tags = [*(own_tags or ()), tag]
        try:
            job = super().submit(circuits, shots, tag)
        finally:
            environment.job_tags = own_tags
        try:
            return _without_copies([*self._tagged(tag), job])
        except Exception as error:
            _log.warning("IBM did not say whether it has job %s twice: %s", job.job_id(), error)
            return job

    def retrieve(self, job_id: str) -> Any:
        try:
            return self.backend.service.job(job_id)
        except importlib.import_module(_IBM).RuntimeJobNotFound:
            raise InputError("IBM has no such job under this account and instance.") from None

    def search(self, tag: str) -> Any:
        return _without_copies(found) if (found := self._tagged(tag)) else None

    def _tagged(self, tag: str) -> list[Any]:
        """The oldest first."""
        # The service searches one instance, and a backend has no public name for its own.
        where = {"job_tags": [tag], "instance": self.backend._instance}
        return list(self.backend.service.jobs(limit=_IBM_MOST_COPIES, descending=False, **where))


def _without_copies(jobs: list[Any]) -> Any:
    """The first job, once the others are cancelled.

    After a gateway's error, IBM's client sends a submission again, though it may have arrived.
    """
    first, *copies = {job.job_id(): job for job in jobs}.values()
    for copy in copies:
        try:
            if not copy.cancelled():
                copy.cancel()
            outcome = "is cancelled"
        except Exception as error:
            outcome = f"could not be cancelled, and may be charged for ({error})"
        _log.warning(
            "IBM's client sent job %s twice. The copy, %s, %s.",
            first.job_id(),
            copy.job_id(),
            outcome,
        )
    return first


def submitter(executor: Any, rng: np.random.Generator) -> Submitter:
    """The way to run circuits on a backend or sampler."""
    options: dict[str, Any] = {}
    if type(executor) is BackendSamplerV2:
        executor, options = executor.backend, executor.options.run_options or {}
    if not isinstance(executor, BackendV2):
        return _OnIbm(executor) if is_from(executor, _IBM) else _OnSampler(executor)
    if is_from(executor, _IBM) and isinstance(executor, importlib.import_module(_IBM).IBMBackend):
        unaltered = {
            "twirling": {"enable_gates": False, "enable_measure": False},
            "dynamical_decoupling": {"enable": False},
        }
        return _OnIbm(importlib.import_module(_IBM).SamplerV2(executor, options=unaltered))
    return _OnBackend(executor, options, rng)


def ibm_instructions(circuit: Any) -> int:
    """How many control instructions IBM counts for the circuit's busiest qubit."""
    counts = dict.fromkeys(circuit.qubits, _IBM_INITIALIZATION_COST)
    for item in circuit.data:
        for qubit in item.qubits:
            counts[qubit] += _IBM_COSTS.get(item.name, _IBM_OTHER_COST)
    return max(counts.values())


def _plain(value: Any) -> JsonValue:
    """An option for the run's record. IBM's mark for "not set" is false, and becomes None."""
    if isinstance(value, bool | int | float | str):
        return value
    return str(value)[:200] if value else None
