"""The noise under which the simulator behaves as an error map says."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from drb_ctrl.interop.error_maps.sites import rounded, site_key, site_of
from drb_schemas.device import Device, ErrorRates
from drb_schemas.error_maps import ErrorMap, MapEntry
from drb_schemas.errors import first_few
from drb_schemas.noise import Noise
from drb_schemas.sites import Site

_log = logging.getLogger(__name__)


def mapped_noise(error_map: ErrorMap, device: Device) -> Noise:
    """The map's errors, and the device's own wherever the map measured nothing.

    A joint entry's whole error goes to the source that it is named for.
    """
    stated = device.errors or ErrorRates()
    gates: dict[str, dict[Site, Any]] = defaultdict(dict)
    mapped = {device.site(label, 1) for group in error_map.groups for label in group.qubits}
    for name, value in stated.gates.items():
        rates = device.by_site(value, device.gates[name].num_qubits)
        gates[name] = {
            site: rate
            for site, rate in rates.items()
            if site not in mapped and (len(site) == 1 or device.couplers[site[0], site[1]] == name)
        }
    own = {key: device.by_site(getattr(stated, key), 1) for key in ("readout", "t1", "t2")}
    own["preparation"] = {}
    crosstalk = []

    sources = list(_source_errors(error_map))
    # An edge's key holds both ways, so no stated rate may stay behind on the way back.
    for entry, _ in sources:
        for name in entry.gate_names if entry.kind == "gate" else ():
            gates[name].pop(site_of(device, entry)[::-1], None)
    for entry, error in sources:
        site = site_of(device, entry)
        if entry.kind == "gate":
            for name in entry.gate_names:
                gates[name][site] = _terms(entry, error)
        elif entry.kind == "crosstalk":
            where = {"gate": entry.gate, "site": site_key(device, site), "qubits": [entry.victim]}
            crosstalk.append(where | {"error": _terms(entry, error)})
        elif entry.kind == "idle":
            own["t1"][site], own["t2"][site] = _lifetimes(entry, error)
        elif entry.kind in ("readout", "preparation"):
            own[entry.kind][site] = rounded(error)
    for site, t2 in own["t2"].items():
        own["t2"][site] = min(t2, 2 * own["t1"].get(site, math.inf))
    _say_what_is_missing(error_map)

    def keyed(values: dict[Site, Any]) -> dict[str, Any]:
        return {site_key(device, s): x for s, x in sorted(values.items()) if x != math.inf}

    document: dict[str, Any] = {key: keyed(values) for key, values in own.items() if keyed(values)}
    document["gates"] = {name: keyed(values) for name, values in gates.items() if values}
    return Noise.model_validate(document | {"crosstalk": crosstalk, "twirl": True})


def _source_errors(error_map: ErrorMap) -> Iterator[tuple[MapEntry, float]]:
    """Each source with its error, such that those of a layer add up to the map's sum.

    An estimate below zero is reported as zero, so those that are not told from zero add up to too
    much. They are scaled down together.
    """
    for group in error_map.groups:
        entries = [entry for entry in error_map.entries if entry.qubits[0] in group.qubits]
        in_layers = [entry for entry in entries if entry.share is not None]
        unclear = sum(entry.part for entry in in_layers if not entry.is_above_zero)
        most = 1 - 0.25 ** len(group.qubits)
        left = 1 - (group.error_per_layer or 0.0) / most
        total = -most * math.log(left) if left > 0 else math.inf
        excess = max(sum(entry.part for entry in in_layers) - total, 0.0)
        scale = 1 - excess / unclear if unclear > excess else 0.0
        for entry in entries:
            is_scaled = entry.share is not None and not entry.is_above_zero
            yield entry, entry.error * (scale if is_scaled else 1.0)
            for source in entry.includes:
                yield MapEntry(**dict(source), error=0.0, interval=(0.0, 0.0)), 0.0


def _pauli_shares(entry: MapEntry) -> dict[str, float]:
    """Paulis that cannot be told apart share evenly."""
    total = max(sum(entry.paulis.values()), 1.0)
    sets = [(name.split("+"), share / total) for name, share in entry.paulis.items()]
    return {pauli: share / len(paulis) for paulis, share in sets for pauli in paulis}


def _terms(entry: MapEntry, error: float) -> float | dict[str, Any]:
    """Always with a depolarizing rate, which tells the simulator that relaxation is included."""
    if not (shares := _pauli_shares(entry)):
        return rounded(error)
    return {
        "depolarizing": rounded(error * max(round(1 - sum(shares.values()), 6), 0.0)),
        "pauli": {pauli: rounded(error * share) for pauli, share in shares.items()},
    }


def _lifetimes(entry: MapEntry, error: float) -> tuple[float, float]:
    """T1 and T2 whose twirl has this error: X and Y at 1/(4·T1) each, Z at 1/(2·T2) − 1/(4·T1)."""
    if not error or not entry.seconds_per_layer:
        return math.inf, math.inf
    shares = _pauli_shares(entry)
    dephasing = min(shares.get("Z", 0.0) + (1 - sum(shares.values())) / 3, 1.0)
    rate = error / entry.seconds_per_layer
    t1 = 1 / (2 * rate * (1 - dephasing)) if dephasing < 1 else math.inf
    return rounded(t1), rounded(1 / (rate * (1 + dephasing)))


def _say_what_is_missing(error_map: ErrorMap) -> None:
    if joint := [entry.name for entry in error_map.entries if entry.is_joint]:
        _log.info("In the noise, these hold others' errors too: %s.", first_few(joint, 3))
    if left_out := [e.name for e in error_map.entries if e.kind in ("build-up", "unexplained")]:
        _log.warning(
            "The noise leaves out the map's %s, so it gives a lower r.", first_few(left_out, 3)
        )
