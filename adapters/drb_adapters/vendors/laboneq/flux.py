"""A flux line's bias and predistortion, which LabOne Q zeroes unless an experiment has them."""

import logging
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np

from drb_adapters.vendors.laboneq.signals import Signal
from drb_schemas.errors import FieldError
from drb_schemas.wiring import Bounce, Exponential, Precompensation

_log = logging.getLogger(__name__)


def flux_calibration(
    kit: ModuleType, signal: Signal, in_setup: Any, found: Mapping[str, Any]
) -> dict[str, Any]:
    """From the wiring, or else the session's setup, or else the nodes as they were found."""
    line, output = signal.line, f"/{signal.serial}/sigouts/{signal.line.output}"
    offset = line.voltage_offset
    if offset is None and (offset := getattr(in_setup, "voltage_offset", None)) is None:
        offset = _read(found, f"{output}/offset", signal, "voltage_offset")
        if offset and not found.get(f"{output}/on"):
            _log.warning(
                "%s is off, and is switched on with its offset of %g V.",
                signal.channel.port,
                offset,
            )
    filters = getattr(in_setup, "precompensation", None)
    if line.precompensation is not None:
        filters = _for_kit(kit, line.precompensation)
    elif filters is None:
        filters = _for_kit(kit, _present(found, f"{output}/precompensation", signal))
    return {"voltage_offset": offset, "precompensation": filters}


def _read(found: Mapping[str, Any], path: str, signal: Signal, key: str) -> Any:
    if path not in found:
        problem = f"{path} cannot be read, and LabOne Q would overwrite it. Add this key."
        raise FieldError(problem, "ports", signal.channel.port, key)
    return found[path]


def _present(found: Mapping[str, Any], base: str, signal: Signal) -> Precompensation:
    def node(name: str) -> Any:
        return _read(found, f"{base}/{name}", signal, "precompensation")

    has_option = "PC" in str(found.get(f"/{signal.serial}/features/options", "PC")).split()
    if not (has_option and node("enable")):
        return Precompensation()
    exponentials = [
        Exponential(time_constant=node(f"{name}/timeconstant"), amplitude=node(f"{name}/amplitude"))
        for name in (f"exponentials/{k}" for k in range(8))
        if node(f"{name}/enable")
    ]
    bounce = None
    if node("bounces/0/enable"):
        bounce = Bounce(delay=node("bounces/0/delay"), amplitude=node("bounces/0/amplitude"))
    return Precompensation(
        exponentials=tuple(exponentials),
        high_pass=node("highpass/0/timeconstant") if node("highpass/0/enable") else None,
        bounce=bounce,
        fir=tuple(np.ravel(node("fir/coefficients")).tolist()) if node("fir/enable") else (),
    )


def _for_kit(kit: ModuleType, filters: Precompensation) -> Any:
    bounce, high_pass = filters.bounce, filters.high_pass
    exponentials = [
        kit.ExponentialCompensation(timeconstant=term.time_constant, amplitude=term.amplitude)
        for term in filters.exponentials
    ]
    return kit.Precompensation(
        exponential=exponentials or None,
        high_pass=kit.HighPassCompensation(timeconstant=high_pass) if high_pass else None,
        bounce=bounce and kit.BounceCompensation(delay=bounce.delay, amplitude=bounce.amplitude),
        FIR=kit.FIRCompensation(coefficients=np.array(filters.fir)) if filters.fir else None,
    )
