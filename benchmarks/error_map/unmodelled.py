"""The map under noise that it does not model. 1,000 shots a circuit let a bias show."""

import math
import tempfile
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from qiskit.quantum_info import process_fidelity
from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime.fake_provider import FakeTorino
from scipy.optimize import minimize

import drb_ctrl
from benchmarks.common import print_row
from drb_adapters.pulses.schedule import lower
from drb_adapters.qasm import Reader
from drb_adapters.simulators.transmon import TransmonBackend
from drb_ctrl import Experiment, Noise
from drb_ctrl.analysis.wording import with_interval
from tests.ctrl.analysis.planted import chip, covers, edge_entries

SHOTS = 1000
TRANSMONS = Path(__file__).parents[2] / "examples/pulses/five"
_SUSPECTS = ("crosstalk", "build-up", "unexplained")
Truths = dict[tuple[int, int], float]


def _show(name: str, device: Any, experiment: Experiment, truths: Truths, **settings: Any) -> None:
    with tempfile.TemporaryDirectory() as folder:
        result = drb_ctrl.run(device, folder, experiment, shots=SHOTS, report=False, **settings)
    entries = edge_entries(result)
    for edge, truth in truths.items():
        entry = entries[edge]
        found = with_interval(entry.error, entry.interval)
        held = "yes" if covers(entry, truth) else "no"
        print_row(name, entry.name, f"{truth:.4f}", found, f"{entry.error / truth - 1:+.0%}", held)
    (group,) = result.error_map.groups
    codes = [notice.code for notice in (*result.error_map.warnings, *result.groups[0].warnings)]
    codes += [f"{e.name}: {e.error:.4f}" for e in result.error_map.entries if e.kind in _SUSPECTS]
    ratio = group.error_per_layer / result.groups[0].r
    print(f"  sum/r = {ratio:.3f}, misfit {group.misfit:.1f}, warnings: {codes}", flush=True)


def dense(_: int) -> None:
    """A line of four, with 1 % readout error and 0.03 % on pulses unless they have another."""
    device, edges = chip(4), [(0, 1), (1, 2), (2, 3)]
    pulses = {"sx": 3e-4, "x": 3e-4}
    angle = 2 * math.asin(math.sqrt(0.01))
    coherent = {"default": 0.005, "Q1-Q2": {"rotation": {"ZZ": angle}}}
    over = {"rotation": {"X": 2 * math.asin(math.sqrt(3e-4))}}
    t1, seconds = 25.6e-6, 128e-9
    relaxed = 1 - ((1 + math.exp(-seconds / t1 / 2)) ** 2 / 4) ** 2
    plain = dict.fromkeys(edges, 0.005)
    cases = [
        ("1 % coherent ZZ", "edge-grab", {"gates": pulses | {"cz": coherent}}, {(1, 2): 0.01}),
        ("1 % coherent ZZ", "two-step", {"gates": pulses | {"cz": coherent}}, {(1, 2): 0.01}),
        ("over-rotated pulses", "edge-grab", {"gates": {"sx": over, "x": over, "cz": 0.005}}, {}),
        ("T1 alone", "edge-grab", {"t1": t1}, dict.fromkeys(edges, relaxed)),
    ]
    for seed, (name, layers, noise, truths) in enumerate(cases, 1):
        experiment = Experiment(layers=layers, seed=seed)
        model = Noise(**noise, readout=0.01)
        _show(f"{name}, {layers}", device, experiment, plain | truths, backend="dense", noise=model)


def _cz_infidelity(backend: TransmonBackend, edge: tuple[int, int]) -> float:
    """By process tomography of the model's own states, up to a phase on each qubit."""
    turns = ("", "x ${0};\n", "sx ${0};\n", "rz(pi/2) ${0};\nsx ${0};\n")
    a, b = edge
    head = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nbit[2] c;\n'
    wait, tail = f"barrier ${a}, ${b};\n", f"c[0] = measure ${a};\nc[1] = measure ${b};\n"
    reader, levels = Reader(backend.device), np.ix_([0, 1, 3, 4], [0, 1, 3, 4])

    def states(gate: str) -> np.ndarray:
        found = []
        for first, second in product(turns, repeat=2):
            text = head + first.format(a) + second.format(b) + wait + gate + tail
            schedule = lower(reader.read(text), backend._calibration)
            found.append(backend._chip.state(schedule, edge)[levels].ravel())
        return np.transpose(found)

    process = states(f"cz ${a}, ${b};\n") @ np.linalg.inv(states(""))

    def infidelity(phases: np.ndarray) -> float:
        ideal = np.exp(1j * np.array([0, phases[1], phases[0], phases.sum() + np.pi]))
        return 1 - (np.outer(ideal, ideal.conj()).ravel().conj() @ process.diagonal()).real / 16

    return min(minimize(infidelity, start).fun for start in product((0, 2, 4), repeat=2))


def transmon(_: int) -> None:
    """Three pulse-level transmons, with leakage, ZZ, T1, T2 and uneven readout."""
    device = drb_ctrl.load(drb_ctrl.Device, TRANSMONS / "device.yaml")
    files = {"noise": TRANSMONS / "physics.yaml", "calibration": TRANSMONS / "calibration.yaml"}
    backend = TransmonBackend(device, drb_ctrl.BackendSettings(**files, seed=1))
    truths = {edge: _cz_infidelity(backend, edge) for edge in [(0, 1), (1, 2)]}
    _show("transmons", device, Experiment(qubits="Q0,Q1,Q2", seed=1), truths, backend=backend)


def aer(_: int) -> None:
    """Aer's own noise model of four qubits of FakeTorino, against its channels' infidelities."""
    device = drb_ctrl.import_device("qiskit:FakeTorino")
    channels = NoiseModel.from_backend(FakeTorino())._local_quantum_errors["cz"]
    truths = {
        edge: 1 - process_fidelity(channels[edge].to_quantumchannel())
        for edge in [(4, 5), (5, 6), (6, 7)]
    }
    experiment = Experiment(qubits="Q4,Q5,Q6,Q7", depths=(0, 16, 64, 128), seed=1)
    _show("FakeTorino on Aer", device, experiment, truths, backend="qiskit")
