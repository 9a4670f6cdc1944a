"""CPU time and memory of the map, a whole chip, and pyGSTi on the same counts."""

import resource
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np
from scipy.optimize import minimize

import drb_ctrl
from benchmarks.common import print_row
from benchmarks.error_map.planted import GRID, LINE, SHOTS, players
from benchmarks.protocols import largest_component
from drb_ctrl import Experiment, Result
from drb_ctrl.analysis.error_map.scope import Scope
from drb_ctrl.core.design import Design, read_design
from drb_ctrl.theory import layer_infidelities
from tests.ctrl.analysis.planted import Planted, analysed, covers, edge_entries
from tests.support import ROOT, statements


def _timed(work: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[Any, float]:
    start = time.process_time()
    return work(*arguments, **keywords), time.process_time() - start


def _measure(folder: str) -> tuple[Result, float, float]:
    """The analysis with its map, the map's CPU seconds, and the process's peak in MB."""
    drb_ctrl.analyze(ROOT / "tests/formats/v1/run", error_map=True)
    _, without = _timed(drb_ctrl.analyze, folder, error_map=False)
    result, seconds = _timed(drb_ctrl.analyze, folder, error_map=True)
    return result, seconds - without, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def _row(name: str, device: drb_ctrl.Device, experiment: Experiment, shots: int) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        drb_ctrl.run(device, folder, experiment, shots=shots, report=False, error_map=False)
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            result, seconds, megabytes = fresh.submit(_measure, folder).result()
        design = read_design(folder)
        foreseen = Scope(design).seconds(result.shots)
    figures = (f"{seconds:.1f} CPU-s", f"{foreseen:.1f} foreseen", f"{megabytes:.0f} MB")
    print_row(name, f"{len(design.circuits)} × {shots}", *figures)
    return result


def speed(_: int) -> None:
    _row("line of 10", LINE, Experiment(seed=1), SHOTS)
    _row("line of 10", LINE, Experiment(seed=1, circuits=300), SHOTS)
    _row("grid 4×5", GRID, Experiment(seed=1), SHOTS)


def torino(_: int) -> None:
    """Mirror RB at the default depths, on the stabilizer simulator with the snapshot's rates."""
    device = drb_ctrl.import_device("qiskit:FakeTorino")
    qubits = largest_component(device)
    for circuits in (30, 68):
        experiment = Experiment(protocol="mirror", qubits=qubits, circuits=circuits, seed=1)
        result = _row(f"FakeTorino, {len(qubits)} qubits", device, experiment, 1000)
        entries = edge_entries(result).values()
        misses = np.array([entry.error / entry.stated - 1 for entry in entries])
        held = np.mean([covers(entry, entry.stated) for entry in entries])
        print(
            f"  {len(misses)} edges: median error {np.median(np.abs(misses)):.1%}, median bias "
            f"{np.median(misses):+.1%}, coverage {held:.1%}. {result.error_map.groups[0].interval}"
        )
    epsilon = layer_infidelities(device, experiment)
    print(f"  r = {result.groups[0].r}, and the true error per layer is {epsilon}.")


def _pygsti_edges(design: Design, bits: np.ndarray) -> dict[tuple[int, int], float]:
    """Its model with a rate for each edge, each qubit's pulses and each readout.

    scipy maximises the likelihood, since pyGSTi's own driver raises a TypeError on this model.
    """
    import pygsti
    from pygsti.baseobjs import Label
    from pygsti.models.oplessmodel import TwirledGatesModel

    qubits = design.experiment.qubits[0]
    rates, circuits = {}, []
    successes = (bits == design.targets).all(axis=2).sum(axis=0)
    for row in design.circuits:
        gates = [
            Label("Gcz" if call == "cz" else "Gpulse", tuple(f"Q{q}" for q in site))
            for call, site in statements(design.qasm(row))
            if call in ("cz", "sx", "x")
        ]
        rates |= {gate: 0.005 if gate.name == "Gcz" else 3e-4 for gate in set(gates)}
        circuits.append(pygsti.circuits.Circuit(gates, line_labels=qubits))
    start = {"gates": rates, "readout": dict.fromkeys(qubits, 0.01)}
    model = TwirledGatesModel(start, len(qubits), list(qubits), idle_name=None)
    cached = [(circuit, model._circuit_cache(circuit)) for circuit in circuits]

    def cost(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        model.from_vector(parameters / 1000)
        chances = np.array([model._success_prob(*item) for item in cached])
        slopes = np.array([model._success_dprob(c, None, cache) for c, cache in cached])
        failures = len(bits) - successes
        likelihood = successes @ np.log(chances) + failures @ np.log1p(-chances)
        return -likelihood, (failures / (1 - chances) - successes / chances) @ slopes / 1000

    best = minimize(cost, 1000 * model.to_vector(), jac=True, method="L-BFGS-B")
    model.from_vector(best.x / 1000)
    found = model.to_dict()["error_rates"]["gates"]
    return {
        tuple(sorted(int(q[1:]) for q in gate.sslbls)): rate
        for gate, rate in found.items()
        if gate.name == "Gcz"
    }


def pygsti(runs: int) -> None:
    """A line of 10. pyGSTi starts from the device's rates, which are near the truth."""
    rng = np.random.default_rng(4)
    misses: dict[str, list[float]] = {"drb-ctrl": [], "pyGSTi": []}
    seconds: dict[str, list[float]] = {"drb-ctrl": [], "pyGSTi": []}
    for player in players(LINE, max(runs // 10, 1), 400):
        noise = Planted.near_stated(LINE, "depolarizing", rng)
        design, bits = player.design, player.bits(noise, SHOTS, rng)
        result, ours = _timed(analysed, design, bits, timed=False)
        found, theirs = _timed(_pygsti_edges, design, bits)
        for edge, entry in edge_entries(result).items():
            misses["drb-ctrl"].append(entry.error / noise.error(edge) - 1)
            misses["pyGSTi"].append(found[edge] / noise.error(edge) - 1)
        seconds["drb-ctrl"].append(ours)
        seconds["pyGSTi"].append(theirs)
    for name, own in misses.items():
        rms = np.sqrt(np.mean(np.square(own)))
        print_row(name, f"{len(own)} edges", f"{rms:.0%} rms", f"{min(seconds[name]):.1f} CPU-s")
