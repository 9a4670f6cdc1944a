"""Every layer family under every protocol, on a ring of four with biased Pauli noise."""

from typing import Any

import drb_ctrl
from drb_adapters.simulators.dense import DenseBackend
from drb_adapters.simulators.stabilizer import StabilizerBackend
from drb_ctrl.theory import layer_infidelities

NOISE = drb_ctrl.Noise(
    gates={"cz": {"pauli": {"ZI": 0.002, "ZZ": 0.003, "XY": 0.001}}, "sx": 0.0002},
    step={"pauli": {"Z": 0.0004, "X": 0.0001}},
    readout=0.01,
)
RING = drb_ctrl.Device(qubits=4, edges="ring", one_qubit_gates=["rz", "sx"], two_qubit_gate="cz")

_SINGLES = [{"gates": {f"Q{q}": gate}} for q in range(4) for gate in ("h", "s")]
_PAIRS = [{"gates": {f"Q{q}-Q{(q + 1) % 4}": "cz"}} for q in range(4)]


def own_sampler(qubits: tuple[str, ...], rng: Any) -> dict[str, str]:
    """Random Cliffords, and a third of the time a CZ on one edge of the ring."""
    ring = [qubits[(k + start) % 4] for start in rng.integers(4, size=1) for k in range(4)]
    pair = {f"{ring.pop()}-{ring.pop()}": "cz"} if rng.random() < 1 / 3 else {}
    return pair | {qubit: f"c{rng.integers(24)}" for qubit in ring}


FAMILIES: dict[str, dict[str, Any]] = {
    "edge-grab": {},
    "edge-grab over h, s, id": {"one_qubit_gates": ["h", "s", "id"]},
    "two-step": {"layers": "two-step"},
    "colours": {"layers": "colours"},
    "alternating": {"layers": "alternating"},
    "routed": {"layers": "routed"},
    "list": {"layers": "list", "layer_list": _SINGLES + _PAIRS},
    "Python sampler": {"layers": "custom"},
}
CASES = {(p, name): f for name, f in FAMILIES.items() for p in ("direct", "binary", "mirror")} | {
    ("direct", "universal, 2 qubits"): {"layers": "universal", "qubits": ["Q0", "Q1"]},
    ("direct", "universal, 4 qubits"): {"layers": "universal"},
    ("clifford", "1 qubit"): {"qubits": ["Q0"]},
    ("clifford", "2 qubits"): {"qubits": ["Q0", "Q1"]},
    ("clifford", "4 qubits"): {},
}


def set_up(case: tuple[str, str], circuits: int) -> tuple[drb_ctrl.Experiment, Any, Any, float]:
    """A case's experiment, sampler, simulator and true ε. The deepest circuits have dε ≈ 1."""
    settings = CASES[case] | {"protocol": case[0], "circuits": circuits, "seed": 1}
    sampler = own_sampler if settings.get("layers") == "custom" else None
    (true,) = layer_infidelities(RING, drb_ctrl.Experiment(**settings), NOISE, sampler=sampler)
    depths = sorted({2 * round(share / true / 2) for share in (0, 0.1, 0.3, 0.6, 1)})
    kind = DenseBackend if settings.get("layers") == "universal" else StabilizerBackend
    backend = kind(RING, drb_ctrl.BackendSettings(seed=1), noise=NOISE)
    return drb_ctrl.Experiment(**settings, depths=depths), sampler, backend, true
