"""Finds the Qiskit backend or sampler that the user means, and says what kind it is."""

import pkgutil
import sys
from pathlib import Path
from typing import Any

import numpy as np
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2

from drb_adapters.vendors.qiskit_aer import OnAer
from drb_adapters.vendors.qiskit_snapshots import snapshot
from drb_schemas.errors import InputError, quoted

_SEED_PATHS = (
    "seed",
    *(
        f"options.{part}seed_simulator"
        for part in ("", "simulator.", "run_options.", "backend_options.")
    ),
)
_SIMULATOR_MODULES = (
    OnAer.__module__,
    "qiskit_aer.",
    "qiskit.primitives.statevector_sampler",
    "qiskit.providers.basic_provider.",
    "qiskit.providers.fake_provider.",
    "qiskit_ibm_runtime.fake_provider.",
)


def named(source: str) -> Any:
    """A snapshot on Aer, or whatever `module:name` is or makes."""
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


def checked(executor: Any) -> Any:
    """The executor, unless it is of no known kind or would repeat its shots."""
    if not isinstance(executor, BackendV2 | BaseSamplerV2):
        kind = quoted(type(executor).__name__)
        raise InputError(f"executor: got a {kind}. Give a Qiskit BackendV2 or SamplerV2.")
    for path in _SEED_PATHS if isinstance(executor, BaseSamplerV2) else ():
        if isinstance(setting(executor, path), int | np.integer):
            raise InputError(
                f"The sampler has a fixed {path}, so every job would repeat the same shots. "
                "Remove it, or give the Qiskit backend in place of the sampler."
            )
    return executor


def setting(holder: Any, path: str) -> Any:
    """The value at a dotted path through objects and dictionaries, or None."""
    for name in path.split("."):
        holder = holder.get(name) if isinstance(holder, dict) else getattr(holder, name, None)
    return holder


def backend_of(executor: Any) -> Any:
    """The backend behind a sampler, where the sampler tells."""
    if isinstance(executor, BackendV2):
        return executor
    # Aer's sampler has no public name for its own.
    backend = getattr(executor, "backend", None) or getattr(executor, "_backend", None)
    return backend() if callable(backend) else backend


def is_simulator(executor: Any) -> bool:
    """Whether it is known to run on this computer. Anything else may cost money."""
    return type(backend_of(executor) or executor).__module__.startswith(_SIMULATOR_MODULES)


def is_from(instance: Any, package: str) -> bool:
    """Whether its class, or one that it inherits from, is that package's. Nothing is imported."""
    return any(kind.__module__.partition(".")[0] == package for kind in type(instance).__mro__)
