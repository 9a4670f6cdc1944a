"""How much signal is left after preparation and measurement, on the stabilizer simulator."""

import tempfile
from pathlib import Path
from typing import Any

import drb_ctrl
from benchmarks.common import print_row
from benchmarks.synthesis import rivals
from drb_adapters.backend import BackendSettings
from drb_adapters.simulators.stabilizer import StabilizerBackend
from drb_ctrl.theory import layer_infidelities
from drb_schemas.device import Device
from drb_schemas.experiment import Experiment
from drb_schemas.results import Decay
from tests.ctrl.synthesis.chips import complete, grid, nearest

PAIR_ERROR, PULSE_ERROR, READOUT_ERROR = 0.005, 0.0002, 0.001
ERRORS = {
    "gates": {"cz": PAIR_ERROR, "sx": PULSE_ERROR, "x": PULSE_ERROR},
    "readout": READOUT_ERROR,
}
PICTURE = Path(__file__).parents[2] / "docs" / "img" / "synthesis-reach.png"

_CENTRE = 62
_GRIDS = (1, 2), (2, 2), (2, 3), (3, 3), (4, 4), (4, 5), (5, 5), (5, 6), (6, 6)
_FAMILIES = {
    "all-to-all": [complete(size) for size in (2, 4, 6, 10, 14, 20, 24, 28, 32, 36)],
    "grid": [grid(*shape) for shape in _GRIDS],
}
_PYGSTI_QUBITS = 24


def _decay(device: Device, shots: int, **settings: Any) -> Decay:
    backend = StabilizerBackend(device, BackendSettings(seed=1))
    with tempfile.TemporaryDirectory() as folder:
        experiment = Experiment(seed=1, **settings)
        result = drb_ctrl.run(
            device, folder, experiment, shots=shots, backend=backend, report=False
        )
    return result.groups[0]


def reach(_: int) -> None:
    """Whole runs, with the default depths, circuits and shots."""
    print_row("Coupling", "S₀", "r", "95 % interval", "ε", "r/ε")
    for chip in complete(24), grid(4, 5):
        device = chip.device(errors=ERRORS)
        decay, (epsilon,) = _decay(device, 100), layer_infidelities(device)
        if decay.r is None or decay.r_interval is None:
            raise RuntimeError(f"{chip.name} has no decay to fit: {decay.warnings}")
        print_row(
            chip.name,
            f"{decay.depths[0].mean:.3f} ± {decay.depths[0].standard_error:.3f}",
            f"{decay.r:.4f}",
            "{:.4f} to {:.4f}".format(*decay.r_interval),
            f"{epsilon:.4f}",
            f"{decay.r / epsilon:.3f}",
        )


def rates(states: int) -> None:
    """What minimising the infidelity gains over the count, with the same states."""
    print_row("Snapshot", "Qubits", "S₀, count", "S₀, infidelity", "Gain")
    for name in "FakeTorino", "FakeSherbrooke":
        device = drb_ctrl.import_device(f"qiskit:{name}")
        labels = {index: label for label, index in device.hardware.items()}
        for size in 10, 16, 20:
            qubits = [labels[index] for index in nearest(device.couplers, _CENTRE, size)]
            settings = {"qubits": qubits, "depths": [0], "circuits": states}
            counted, weighed = (
                _decay(device, 2000, minimize=cost, **settings).depths[0]
                for cost in ("count", "infidelity")
            )
            cells = (f"{p.mean:.4f} ± {p.standard_error:.4f}" for p in (counted, weighed))
            print_row(name, size, *cells, f"{weighed.mean / counted.mean - 1:.0%}")


def plot(_: int) -> None:
    """S₀ against qubits, for us and pyGSTi. Redraws the picture in the docs."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    print_row("Tool", "Coupling", "S₀ by qubits")
    for (family, chips), style in zip(_FAMILIES.items(), ("o-", "s--"), strict=True):
        ours = {
            chip.size: _decay(chip.device(errors=ERRORS), 2000, depths=[0]).depths[0].mean
            for chip in chips
        }
        theirs = {
            chip.size: rivals.pygsti_intercept(chip, PAIR_ERROR, READOUT_ERROR)
            for chip in chips
            if chip.size <= _PYGSTI_QUBITS
        }
        for tool, points, colour in ("drb-ctrl", ours, "C0"), ("pyGSTi", theirs, "C1"):
            print_row(tool, family, ", ".join(f"{n}: {s:.3f}" for n, s in points.items()))
            axes.plot(
                list(points), list(points.values()), colour + style, label=f"{tool}, {family}"
            )
    axes.set(xlabel="Qubits", ylabel="Success at depth 0, S₀", xlim=(0, 37), ylim=(-0.02, 1.02))
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(PICTURE, dpi=110)
