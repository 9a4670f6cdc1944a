"""The Qiskit backend: plays programs on any Qiskit backend or sampler."""

import logging
from collections.abc import Mapping
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from qiskit.primitives import BaseSamplerV2

from drb_adapters.backend import BackendSettings
from drb_adapters.program import Program
from drb_adapters.queued import QueuedBackend, QueuedJob
from drb_adapters.vendors.qiskit_circuits import Translator
from drb_adapters.vendors.qiskit_executors import checked, is_simulator, named
from drb_adapters.vendors.qiskit_jobs import QiskitJob
from drb_adapters.vendors.qiskit_providers import ibm_instructions, submitter
from drb_schemas.device import Device
from drb_schemas.errors import InputError, quoted, suggestion
from drb_schemas.wire import Provider, SettingsRecord

_log = logging.getLogger(__name__)
_OPTIONS = ("executor", "pad_idles", "queues")


class QiskitBackend(QueuedBackend):
    """`executor` is a `BackendV2` or a `BaseSamplerV2`. Without it, the option of that name is a
    snapshot such as `FakeTorino`, to be run on Aer, or the `module:name` of an executor or of a
    function that makes one. The default is the snapshot that the device is named after.

    Jobs count as queued and paid for, unless the executor is one of Qiskit's own simulators.
    """

    def __init__(
        self, device: Device, settings: BackendSettings | None = None, *, executor: Any = None
    ) -> None:
        super().__init__(device, settings)
        options = self.settings.options
        for name in options.keys() - _OPTIONS:
            hint = suggestion(name, _OPTIONS)
            raise InputError(f"The qiskit backend has no option {quoted(name)}. {hint}")
        if self.settings.noise is not None:
            raise InputError(
                "The qiskit backend takes its noise from Qiskit, and would ignore "
                f"{self.settings.noise}. Leave out `noise`, or use `backend=dense`."
            )
        source = options.get("executor", device.name)
        self._pad_idles = self._flag("pad_idles", executor is None and ":" not in source)
        self._executor = checked(named(source) if executor is None else executor)
        self.queues_jobs = self._flag("queues", not is_simulator(self._executor))
        self._rng = np.random.default_rng(self.settings.seed)
        self._submitter = submitter(self._executor, self._rng)
        self._backend, self.can_search = self._submitter.backend, self._submitter.can_search
        target = getattr(self._backend, "target", None)
        self._translator = Translator(device, target, pad_idles=self._pad_idles)
        self._circuits: WeakKeyDictionary[Program, Any] = WeakKeyDictionary()
        if self._submitter.alterations and not self.queues_jobs:
            _log.warning("%s", self.provider().warning)

    def _flag(self, name: str, default: bool) -> bool:
        word = self.settings.options.get(name, str(default)).casefold()
        if word not in ("true", "false"):
            raise InputError(f"{name} is {quoted(word)}. Give true or false.")
        return word == "true"

    def describe(self) -> str:
        kind = "sampler" if isinstance(self._executor, BaseSamplerV2) else "backend"
        name = getattr(self._backend, "name", type(self._executor).__name__)
        idles = ["waits are played as delays"] if self._pad_idles else []
        return "; ".join([f"Qiskit {kind}: {name}", *idles, *self._submitter.alterations])

    def settings_record(self) -> SettingsRecord:
        own = {"pad_idles": self._pad_idles, "alterations": self._submitter.alterations}
        return SettingsRecord(used=self._submitter.settings | own)

    def provider(self) -> Provider:
        configuration = getattr(self._backend, "configuration", lambda: None)()
        return Provider(
            shots_per_job=self._submitter.shots_per_job,
            repetitions_per_job=getattr(configuration, "max_shots", None) or None,
            alterations=tuple(self._submitter.alterations),
            can_fetch=self._submitter.can_fetch,
        )

    def capacity(self) -> Mapping[str, int]:
        limits = {
            "circuits": getattr(self._backend, "max_circuits", None),
            "instructions": self._submitter.instructions_per_job,
        }
        return {resource: most for resource, most in limits.items() if most}

    def footprint(self, program: Program) -> Mapping[str, int]:
        circuit, needs = self._circuit(program), dict.fromkeys(self.capacity(), 1)
        if "instructions" in needs:
            needs["instructions"] = ibm_instructions(circuit)
        return needs

    def _circuit(self, program: Program) -> Any:
        if program not in self._circuits:
            self._circuits[program] = self._translator.circuit(program)
        return self._circuits[program]

    def submit(self, repetitions: int, tag: str) -> QueuedJob:
        circuits = [self._circuit(program) for program in self.programs]
        return self._wrapped(self._submitter.submit(circuits, repetitions, tag))

    def retrieve(self, job_id: str) -> QueuedJob:
        return self._wrapped(self._submitter.retrieve(job_id))

    def search(self, tag: str) -> QueuedJob | None:
        if not self.can_search:
            return super().search(tag)
        job = self._submitter.search(tag)
        return None if job is None else self._wrapped(job)

    def _wrapped(self, job: Any) -> QueuedJob:
        may_fake_zeros = self._submitter.may_fake_zeros and not is_simulator(self._executor)
        return QiskitJob(job, self._rng, may_fake_zeros=may_fake_zeros)
