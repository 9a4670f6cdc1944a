"""Direct against Clifford RB, with 0.1 % error on each qubit after each round of gates."""

import tempfile

import numpy as np
from matplotlib import colormaps

import drb_ctrl
from drb_adapters.simulators.stabilizer import StabilizerBackend
from drb_ctrl import BackendSettings, Experiment, Noise
from drb_schemas.results import GroupResult
from examples.paper.common import Summary, chip, panels

Task = tuple[str, int, int]
"""The protocol, the qubits, and the circuits at each depth."""

NOISE = Noise(step=0.001, split_steps=True)
SHOTS = 40


def tasks(quick: bool) -> list[Task]:
    sizes, circuits = ((2, 4, 6), 6) if quick else (range(2, 15, 2), 30)
    return [(protocol, size, circuits) for protocol in ("direct", "clifford") for size in sizes]


def work(task: Task) -> GroupResult:
    protocol, size, circuits = task
    device = chip(size, "all", ("h", "s"))
    if protocol == "direct":
        settings = {"depths": (0, *(4 * 2**k for k in range(8))), "one_qubit_gates": ("h", "s")}
    else:
        # A Clifford's error grows about as the square of the qubits.
        settings = {"depths": tuple(k * max(48 // size**2, 1) for k in range(9))}
    experiment = Experiment(protocol=protocol, circuits=circuits, seed=size, **settings)
    backend = StabilizerBackend(device, BackendSettings(seed=size), noise=NOISE)
    with tempfile.TemporaryDirectory() as folder:
        result = drb_ctrl.run(
            device, folder, experiment, shots=SHOTS, backend=backend, report=False
        )
    return result.groups[0]


def summary(tasks: list[Task], found: list[GroupResult]) -> Summary:
    figure, axes = panels(2)
    rows: list[dict[str, object]] = []
    for (protocol, size, _), result in zip(tasks, found, strict=True):
        low, high = result.r_interval or (None, None)
        truth = 1 - 0.999**size if protocol == "direct" else ""
        rows.append(
            {"protocol": protocol, "n": size, "S0": result.depths[0].mean, "r": result.r}
            | {"low": low, "high": high, "1-0.999^n": truth}
        )
        plot, colour = axes[int(protocol == "clifford")], colormaps["viridis"](size / 15)
        depths = [point.depth for point in result.depths]
        means = [point.mean for point in result.depths]
        label = f"n = {size}, r = {result.r:.2%}" if result.r else f"n = {size}"
        plot.plot(depths, means, "o", markersize=3, color=colour, label=label)
        if result.r:
            smooth = np.linspace(0, depths[-1], 200)
            plot.plot(smooth, result.A + result.B * result.p**smooth, color=colour, linewidth=1)
    for plot, name in zip(axes, ("Direct RB", "Clifford RB"), strict=True):
        plot.set(title=name, xlabel="depth", ylabel="success probability", ylim=(0, 1.25))
        plot.set_yticks(np.linspace(0, 1, 6))
        plot.legend(fontsize=7, ncols=2, loc="upper right", frameon=False)
    return rows, figure
