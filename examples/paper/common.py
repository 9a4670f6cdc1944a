"""What the studies share. Each has `tasks(quick)`, `work(task)` and `summary(tasks, found)`."""

import tempfile
from collections.abc import Sequence
from threading import Event
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import drb_ctrl
from drb_adapters.backend import BackendSettings
from drb_adapters.qasm import Reader
from drb_adapters.simulators.base import Simulator
from drb_adapters.simulators.stabilizer import StabilizerBackend
from drb_ctrl import Device, Experiment, Noise
from drb_ctrl.analysis.analyzer import Analyzer
from drb_ctrl.core.design import qasm_path
from drb_ctrl.core.shots import Shots
from drb_schemas.results import GroupResult

Summary = tuple[list[dict[str, object]], Figure]

DEPTHS = (0, 1, 2, 4, 8, 16, 32, 64, 128)


def chip(qubits: int, edges: str, one_qubit_gates: Sequence[str] | str) -> Device:
    """A device with CNOTs."""
    fields = {"one_qubit_gates": one_qubit_gates, "two_qubit_gate": "cx"}
    return Device.model_validate({"qubits": qubits, "edges": edges} | fields)


def panels(count: int) -> tuple[Figure, Any]:
    """A row of empty plots."""
    figure = Figure(figsize=(4.4 * count, 3.5), layout="constrained")
    return figure, figure.subplots(1, count)


def simulate(
    device: Device,
    experiment: Experiment,
    noises: Sequence[Noise],
    shots: int,
    backend: type[Simulator] = StabilizerBackend,
) -> list[GroupResult]:
    """One design under each noise: `drb_ctrl.run` without its link, journal and drift tests."""
    with tempfile.TemporaryDirectory() as folder:
        design, reader = drb_ctrl.design(device, folder, experiment), Reader(device)
        paths = (qasm_path(design.folder, row.circuit) for row in design.circuits)
        programs = [reader.read(path.read_text(encoding="utf-8")) for path in paths]
    circuits, results = np.tile(np.arange(len(programs)), shots), []
    for number, noise in enumerate(noises):
        seed = design.experiment.seed * len(noises) + number
        simulator, analyzer = (
            backend(device, BackendSettings(seed=seed), noise=noise),
            Analyzer(design),
        )
        simulator.load(programs)
        readout = simulator.run(shots, Event())
        analyzer.add(
            Shots(circuits, readout.times.ravel(), readout.bits.reshape(len(circuits), -1))
        )
        results.append(analyzer.live().groups[0])
    return results
