"""A device file from a Qiskit backend's coupling, gates and calibration."""

import logging
from collections import Counter
from typing import Any

from drb_adapters.vendors.qiskit_snapshots import snapshot
from drb_schemas.base import parse
from drb_schemas.device import Device
from drb_schemas.errors import InputError, quoted
from drb_schemas.gates import GATES, gate_name

_log = logging.getLogger(__name__)

_PAIR_GATES = ("cz", "ecr", "cx", "iswap", "rzz", "rxx")
_SYMMETRIC = ("cz", "iswap", "rzz", "rxx")


def import_device(source: Any) -> Device:
    """The device of a Qiskit backend or target, or of a snapshot such as `"qiskit:FakeTorino"`.

    Qiskit's gate errors are average gate infidelities, and become entanglement infidelities.
    Qubits and edges whose gates are marked as dead are left out, and named in the log.
    """
    backend = _snapshot(source) if isinstance(source, str) else source
    target = getattr(backend, "target", backend)
    if not hasattr(target, "operation_names") or not target.num_qubits:
        raise InputError(f"{quoted(source)} is not a Qiskit backend or target with a qubit count.")
    name = str(getattr(backend, "name", None) or "qiskit")
    # A calibrated idle would be played on every resting qubit; T1 and T2 cover that already.
    singles = [
        gate
        for gate in sorted(set(target.operation_names) - {"id"})
        if gate_name(gate) in GATES and GATES[gate_name(gate)].num_qubits == 1
    ]
    dead = {site[0] for g in singles for site, p in _sites(target, g).items() if _is_dead(p, 1)}
    alive = [qubit for qubit in range(target.num_qubits) if qubit not in dead]
    arcs = _working_arcs(target, dead)
    _log_dead(name, target, dead, arcs)
    directed = any(arcs.get(arc[::-1]) != gate for arc, gate in arcs.items())
    edges = sorted(arc for arc in arcs if directed or arc[0] < arc[1])
    usual = Counter(arcs.values()).most_common(1)[0][0] if arcs else None

    errors: dict[str, dict[str, float]] = {}
    durations: dict[str, dict[str, float]] = {}
    for gate in (*singles, *sorted(set(arcs.values())), "measure"):
        for site, properties in sorted(_sites(target, gate).items()):
            if properties is None or (
                site[0] in dead if len(site) == 1 else arcs.get(site) != gate
            ):
                continue
            if properties.error:
                scale = 1 if gate == "measure" else 1 + 0.5 ** len(site)
                errors.setdefault(gate, {})[_key(site)] = _rounded(properties.error * scale)
            if properties.duration is not None:
                durations.setdefault(gate, {})[_key(site)] = _rounded(properties.duration)
    rates: dict[str, Any] = {"readout": errors.pop("measure", 0.0)}
    rates["gates"] = {gate: _compact(values, may_merge=False) for gate, values in errors.items()}
    if target.qubit_properties:
        for lifetime in ("t1", "t2"):
            times = {q: getattr(target.qubit_properties[q], lifetime, None) for q in alive}
            rates[lifetime] = {_key((q,)): _rounded(t) for q, t in times.items() if t} or None
    timing = {gate: _compact(values, may_merge=True) for gate, values in durations.items()}
    if wait := getattr(backend, "default_rep_delay", None) or _repetition_delay(backend):
        timing["reset"] = _rounded(wait)
    data = {
        "name": name,
        "qubits": [_key((qubit,)) for qubit in alive],
        "edges": [[_key((a,)), _key((b,))] for a, b in edges],
        "directed": directed,
        "one_qubit_gates": singles,
        "two_qubit_gate": usual,
        "edge_gates": {_key(arc): gate for arc, gate in arcs.items() if gate != usual},
        "errors": rates if errors or rates["readout"] or rates.get("t1") else None,
        "durations": timing,
    }
    return parse(Device, data, name)


def _snapshot(source: str) -> Any:
    scheme, _, name = source.partition(":")
    if scheme.casefold() != "qiskit" or not name:
        raise InputError(f"{quoted(source)} is not a source. Write it like qiskit:FakeTorino.")
    return snapshot(name)


def _repetition_delay(backend: Any) -> float | None:
    configuration = backend.configuration() if hasattr(backend, "configuration") else None
    return getattr(configuration, "default_rep_delay", None)


def _sites(target: Any, gate: str) -> dict[tuple[int, ...], Any]:
    """A gate's properties by site. One that Qiskit allows anywhere is spelt out."""
    if gate not in target.operation_names:
        return {}
    if None not in target[gate]:
        return dict(target[gate])
    qubits = range(target.num_qubits)
    if gate in _PAIR_GATES:
        return {(a, b): None for a in qubits for b in qubits if a != b}
    return {(qubit,): None for qubit in qubits}


def _is_dead(properties: Any, width: int) -> bool:
    """Whether the error is past full depolarization; IBM writes 1 for a gate that failed."""
    return properties is not None and (properties.error or 0) >= 1 - 0.5**width


def _working_arcs(target: Any, dead: set[int]) -> dict[tuple[int, ...], str]:
    arcs: dict[tuple[int, ...], str] = {}
    for gate in _PAIR_GATES:
        sites = _sites(target, gate)
        for arc, properties in sites.items():
            both_ways = [properties, sites.get(arc[::-1]) if gate in _SYMMETRIC else None]
            taken = arcs.get(arc) or arcs.get(arc[::-1], gate)
            if (
                taken == gate
                and dead.isdisjoint(arc)
                and not any(_is_dead(p, 2) for p in both_ways)
            ):
                arcs[arc] = gate
    return arcs


def _log_dead(name: str, target: Any, dead: set[int], arcs: dict[tuple[int, ...], str]) -> None:
    offered = {tuple(sorted(arc)) for gate in _PAIR_GATES for arc in _sites(target, gate)}
    lost = offered - {tuple(sorted(arc)) for arc in arcs}
    for kind, sites in (("qubits", {(qubit,) for qubit in dead}), ("edges", lost)):
        if sites:
            listed = ", ".join(map(_key, sorted(sites)))
            _log.warning("%s: left out %d dead %s: %s", name, len(sites), kind, listed)


def _key(site: tuple[int, ...]) -> str:
    return "-".join(f"Q{qubit}" for qubit in site)


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")


def _compact(values: dict[str, float], *, may_merge: bool) -> float | dict[str, float]:
    """Per-site values, less the reverse of an edge where it is the same."""
    if may_merge and len(set(values.values())) == 1:
        return next(iter(values.values()))
    kept: dict[str, float] = {}
    for key, value in values.items():
        if kept.get("-".join(key.split("-")[::-1])) != value:
            kept[key] = value
    return kept
