"""The Qiskit backend: plays programs on any Qiskit backend or sampler."""

import pkgutil
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from threading import Event
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2
from qiskit.providers import BackendV2

from drb_adapters.backend import Backend, BackendSettings, Readout
from drb_adapters.program import Program
from drb_adapters.vendors.qiskit_aer import OnAer
from drb_adapters.vendors.qiskit_circuits import REGISTER, Translator
from drb_adapters.vendors.qiskit_snapshots import snapshot
from drb_schemas.device import Device
from drb_schemas.errors import InputError, quoted, suggestion

_OPTIONS = ("executor", "pad_idles")
_SEED_PATHS = (
    "seed",
    *(
        f"options.{part}seed_simulator"
        for part in ("", "simulator.", "run_options.", "backend_options.")
    ),
)
_LONGEST_POLL_SECONDS = 1.0


class QiskitBackend(Backend):
    """`executor` is a `BackendV2` or a `BaseSamplerV2`. Without it, the option of that name is a
    snapshot such as `FakeTorino`, to be run on Aer, or the `module:name` of an executor or of a
    function that makes one. The default is the snapshot that the device is named after.

    Each `run` is one Qiskit job. Qiskit does not say in which order it takes the shots, so the
    circuits are shuffled, and a shot's time is known only to within its job.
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
        is_snapshot = executor is None and ":" not in source
        self._executor = _checked(_named(source) if executor is None else executor)
        self._backend = _backend_of(self._executor)
        padding = options.get("pad_idles", str(is_snapshot)).casefold()
        if padding not in ("true", "false"):
            raise InputError(f"pad_idles is {quoted(padding)}. Give true or false.")
        self._pad_idles = padding == "true"
        target = getattr(self._backend, "target", None)
        self._translator = Translator(device, target, pad_idles=self._pad_idles)
        self._rng = np.random.default_rng(self.settings.seed)
        self._circuits: WeakKeyDictionary[Program, Any] = WeakKeyDictionary()
        self._loaded: list[Any] = []

    def describe(self) -> str:
        kind = "sampler" if isinstance(self._executor, BaseSamplerV2) else "backend"
        name = getattr(self._backend, "name", type(self._executor).__name__)
        idles = "; waits are played as delays" if self._pad_idles else ""
        return f"Qiskit {kind}: {name}{idles}"

    def capacity(self) -> Mapping[str, int]:
        most = getattr(self._backend, "max_circuits", None)
        return {"circuits": most} if most else {}

    def footprint(self, program: Program) -> Mapping[str, int]:
        self._circuit(program)
        return dict.fromkeys(self.capacity(), 1)

    def max_repetitions(self) -> int | None:
        configuration = getattr(self._backend, "configuration", lambda: None)()
        return getattr(configuration, "max_shots", None) or None

    def _circuit(self, program: Program) -> Any:
        if program not in self._circuits:
            self._circuits[program] = self._translator.circuit(program)
        return self._circuits[program]

    def load(self, programs: Sequence[Program]) -> None:
        self._loaded = [self._circuit(program) for program in programs]

    def run(self, repetitions: int, cancelled: Event) -> Readout:
        sampler = self._executor
        if isinstance(sampler, BackendV2):
            # A simulator that kept one seed would give the same shots in every job.
            seed = int(self._rng.integers(2**31))
            seeded = {"seed_simulator": seed} if hasattr(sampler.options, "seed_simulator") else {}
            sampler = BackendSamplerV2(backend=sampler, options=seeded)
        order = self._rng.permutation(len(self._loaded))
        bits = np.empty((repetitions, len(order), self._loaded[0].num_clbits), dtype=np.uint8)
        job, pause = sampler.run([self._loaded[j] for j in order], shots=repetitions), 0.002
        while not job.in_final_state():
            if cancelled.wait(pause):
                job.cancel()
                return Readout(bits[:0])
            pause = min(1.1 * pause, _LONGEST_POLL_SECONDS)
        for j, result in zip(order, job.result(), strict=True):
            bits[:, j] = result.data[REGISTER].to_bool_array(order="little")
        return Readout(bits)


def _named(source: str) -> Any:
    if ":" not in source:
        if not source.casefold().startswith("fake"):
            raise InputError(
                f"{quoted(source)} is not one of Qiskit's snapshots. Say what to run on, with "
                "`options=executor=FakeTorino` or `options=executor=MODULE:NAME`."
            )
        return OnAer(snapshot(source))
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        found = pkgutil.resolve_name(source)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(
            f"executor: {quoted(source)} cannot be imported ({error}). Give MODULE:NAME, with the "
            "module installed or in the working folder."
        ) from None
    try:
        return found() if callable(found) else found
    except TypeError as error:
        raise InputError(
            f"executor: {quoted(source)} cannot be called without arguments ({error}). Name a "
            "function that takes none."
        ) from None


def _checked(executor: Any) -> Any:
    if not isinstance(executor, BackendV2 | BaseSamplerV2):
        kind = quoted(type(executor).__name__)
        raise InputError(f"executor: got a {kind}. Give a Qiskit BackendV2 or SamplerV2.")
    if not isinstance(executor, BaseSamplerV2):
        return executor
    for path in _SEED_PATHS:
        value = executor
        for name in path.split("."):
            value = value.get(name) if isinstance(value, dict) else getattr(value, name, None)
        if isinstance(value, int | np.integer):
            raise InputError(
                f"The sampler has a fixed {path}, so every job would repeat the same shots. "
                "Remove it, or give the Qiskit backend in place of the sampler."
            )
    return executor


def _backend_of(executor: Any) -> Any:
    """The backend behind a sampler, where the sampler tells."""
    if isinstance(executor, BackendV2):
        return executor
    # Aer's sampler has no public name for its own.
    backend = getattr(executor, "backend", None) or getattr(executor, "_backend", None)
    return backend() if callable(backend) else backend
