"""r against the true ε: `python -m benchmarks.protocols [families] [chips] [whole-chip]`."""

import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import rustworkx

import drb_ctrl
from benchmarks.common import print_row
from drb_ctrl.analysis.wording import with_interval
from drb_ctrl.cli.results import show
from drb_ctrl.theory import layer_infidelities
from tests.ctrl.families import CASES, RING, set_up
from tests.ctrl.synthesis.chips import nearest

DRB = [sys.executable, "-m", "drb_ctrl"]


def families(folder: Path) -> None:
    """Every layer family under every protocol, with biased Pauli noise on a ring of four."""
    print_row("protocol", "layers", "ε", "r", "r/ε")
    for number, case in enumerate(CASES):
        experiment, sampler, backend, true = set_up(case, 60)
        settings = {"shots": 400, "backend": backend, "sampler": sampler, "report": False}
        (group,) = drb_ctrl.run(RING, folder / f"case-{number}", experiment, **settings).groups
        ratio = with_interval(group.r / true, tuple(end / true for end in group.r_interval))
        print_row(*case, f"{true:.5f}", with_interval(group.r, group.r_interval), ratio)


def largest_component(device: drb_ctrl.Device) -> list[str]:
    """The most qubits that working edges connect, nearest to the first of them first."""
    graph = rustworkx.PyGraph()
    graph.extend_from_edge_list(list(device.couplers))
    largest = max(rustworkx.connected_components(graph), key=len)
    return [f"Q{qubit}" for qubit in nearest(graph.edge_list(), min(largest), len(largest))]


def chips(folder: Path) -> None:
    """Ten qubits of two real chips, from the command line, against a separate controller."""
    for name in ("FakeTorino", "FakeSherbrooke"):
        path, endpoint = folder / f"{name}.yaml", "tcp://127.0.0.1:5599"
        subprocess.run([*DRB, "device", "import", f"qiskit:{name}", "--out", path], check=True)
        qubits = largest_component(drb_ctrl.load(drb_ctrl.Device, path))[:10]
        run = ["run", path, "--out", folder / name, "--qubits", ",".join(qubits), "--seed", "1"]
        with subprocess.Popen([*DRB, "serve", path, "--bind", endpoint, "--seed", "1"]) as server:
            try:
                subprocess.run([*DRB, *run, "--controller", endpoint, "--wait", "60s"], check=True)
            finally:
                server.terminate()
        (true,) = layer_infidelities(path, drb_ctrl.Experiment(qubits=qubits))
        print(f"ε from the snapshot's rates: {true:.5f}\n", flush=True)


def whole_chip(folder: Path) -> None:
    """Binary RB on FakeTorino's largest working component, with its readout and a better one."""
    device = drb_ctrl.import_device("qiskit:FakeTorino")
    experiment = drb_ctrl.Experiment(qubits=largest_component(device), protocol="binary", seed=1)
    deep = experiment.model_copy(update={"depths": (0, *(2**k for k in range(8)))})
    start = time.perf_counter()
    design = drb_ctrl.design(device, folder / "deep", deep)
    print(f"{design} designed in {time.perf_counter() - start:.1f} s")
    flips = device.errors.readout
    signal = math.prod(1 - 1.5 * flips[qubit] for qubit in experiment.qubits[0])
    print(f"The snapshot's readout leaves {signal:.2g} of the signal at depth 0.")
    for name, readout in (("own", flips), ("better", 0.005)):
        errors = device.errors.model_copy(update={"readout": readout})
        chip = device.model_copy(update={"errors": errors})
        show(drb_ctrl.run(chip, folder / name, experiment, shots=1000, report=False), False)
    print(f"ε from the snapshot's rates: {layer_infidelities(device, experiment)[0]:.4f}")


if __name__ == "__main__":
    sections = {"families": families, "chips": chips, "whole-chip": whole_chip}
    with tempfile.TemporaryDirectory() as scratch:
        for section in sys.argv[1:] or sections:
            sections[section](Path(scratch))
