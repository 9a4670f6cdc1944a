"""Designs played by stim with planted Pauli noise, with no code of the product's simulators."""

from dataclasses import dataclass, field, replace

import numpy as np
import stim

from drb_ctrl.analysis.layout import Layout
from drb_ctrl.analysis.recorder import Recorder
from drb_ctrl.core.shots import CountedOutcomes
from drb_ctrl.runs.error_maps import add_error_map
from drb_ctrl.runs.results import final_result
from tests.support import make_device, measured, statements, stim_gate

PAIR_PAULIS = [a + b for a in "IXYZ" for b in "IXYZ"][1:]
DEPHASING = {"ZI": 0.4, "IZ": 0.4, "ZZ": 0.2}
SHAPES = {
    "depolarizing": lambda rng: np.full(15, 1 / 15),
    "dephasing": lambda rng: np.array([DEPHASING.get(pauli, 0.0) for pauli in PAIR_PAULIS]),
    "random Pauli": lambda rng: rng.dirichlet(np.full(15, 0.5)),
}
RATES = {"gates": {"cz": 0.005, "sx": 3e-4, "x": 3e-4}, "readout": 0.01}
SECONDS_A_SHOT = 1e-4


def chip(qubits, edges="line", **fields):
    return make_device(qubits, edges, **({"errors": RATES} | fields))


@dataclass(frozen=True)
class Planted:
    """Qubits are hardware indices, and an edge has the lower one first."""

    edges: dict
    """The chances of the 15 Paulis after each edge's gate."""
    pulses: dict = field(default_factory=dict)
    readout: dict = field(default_factory=dict)
    preparation: dict = field(default_factory=dict)
    crosstalk: dict = field(default_factory=dict)
    """By edge, a line for stim."""

    @classmethod
    def near_stated(cls, device, shape, rng):
        """CZ errors from 0.35 to 0.65 %, with the device's own pulses and readout."""
        edges = sorted({tuple(sorted(arc)) for arc in device.couplers})
        return cls(
            {edge: rng.uniform(0.0035, 0.0065) * SHAPES[shape](rng) for edge in edges},
            dict.fromkeys(device.hardware.values(), RATES["gates"]["sx"]),
            dict.fromkeys(device.hardware.values(), RATES["readout"]),
        )

    def error(self, edge):
        return float(self.edges[edge].sum())

    def with_error(self, edge, error):
        return replace(self, edges=self.edges | {edge: self.edges[edge] * error / self.error(edge)})


class StimPlayer:
    """Reads a design once, and plays it under any planted noise."""

    def __init__(self, design):
        self.design = design
        texts = [design.qasm(row) for row in design.circuits]
        self._qubits = measured(texts[0])
        self._definitions = "".join(
            line for line in texts[0].splitlines() if line.startswith("gate ")
        )
        self._gates = [
            [item for item in statements(text) if not item[0].startswith(("barrier", "delay"))]
            for text in texts
        ]
        self._distinct = {item for gates in self._gates for item in gates}

    def _noisy(self, call, qubits, noise):
        lines = [stim_gate(self._definitions, call, len(qubits)).format(*qubits)]
        if len(qubits) == 2:
            edge = tuple(sorted(qubits))
            chances = ",".join(map(str, noise.edges[edge]))
            lines += [f"PAULI_CHANNEL_2({chances}) {edge[0]} {edge[1]}"]
            lines += [noise.crosstalk.get(edge, "")]
        elif not call.startswith("rz"):
            lines.append(f"DEPOLARIZE1({noise.pulses.get(qubits[0], 0)}) {qubits[0]}")
        return "\n".join(lines) + "\n"

    def bits(self, noise, shots, rng):
        """By repetition, circuit and bit."""
        lines = {item: self._noisy(*item, noise) for item in self._distinct}
        head = "".join(f"X_ERROR({p}) {qubit}\n" for qubit, p in noise.preparation.items())
        tail = "".join(f"M({noise.readout.get(q, 0)}) {q}\n" for q in self._qubits)
        found = []
        for gates in self._gates:
            circuit = stim.Circuit(head + "".join(map(lines.__getitem__, gates)) + tail)
            found.append(circuit.compile_sampler(seed=int(rng.integers(2**63))).sample(shots))
        return np.stack(found, axis=1).astype(np.uint8)


def analysed(design, bits, *, timed=True, error_map=True):
    """The result of rastered bits, by repetition, circuit and bit."""
    circuits = np.tile(np.arange(bits.shape[1]), len(bits))
    times = SECONDS_A_SHOT * np.arange(len(circuits)) if timed else None
    outcomes = CountedOutcomes(
        circuits, bits.reshape(len(circuits), -1), np.ones(len(circuits)), times
    )
    recorder = Recorder(Layout.of(design))
    recorder.add_bits(*outcomes)
    return add_error_map(design, final_result(design, recorder), error_map, [outcomes])


def edge_of(source):
    return tuple(sorted(int(label[1:]) for label in source.qubits))


def edge_entries(result):
    entries = result.error_map.entries
    return {edge_of(e): e for e in entries if e.kind == "gate" and len(e.qubits) == 2}


def qubit_entries(result, kind):
    entries = result.error_map.entries
    return {edge_of(e)[0]: e for e in entries if e.kind == kind and len(e.qubits) == 1}


def covers(entry, truth):
    return entry.interval[0] <= truth <= entry.interval[1]
