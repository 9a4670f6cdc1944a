"""The bias of r on 5 qubits, as the error grows and gathers on one qubit."""

from itertools import product

import numpy as np
from scipy.optimize import brentq

from drb_ctrl import Experiment, Noise
from examples.paper.common import DEPTHS, Summary, chip, panels, simulate

Task = tuple[str, int, int]
"""The coupling, the seed, and the circuits at each depth."""

COUPLINGS = ("line", "all")
ERRORS = (0.001, 0.01, 0.03, 0.1)
FIRST_SHARES = (0.2, 0.6, 1.0)
SHOTS = 200


def qubit_errors(total: float, first_share: float) -> np.ndarray:
    """Qubit i's error goes as αⁱ, with the α that gives the first qubit its share."""
    alpha = brentq(lambda alpha: first_share * np.sum(alpha ** np.arange(5)) - 1, 0, 2)
    return total * first_share * alpha ** np.arange(5)


MODELS = [qubit_errors(*point) for point in product(ERRORS, FIRST_SHARES)]


def tasks(quick: bool) -> list[Task]:
    repeats, circuits = (2, 3) if quick else (50, 30)
    return [(edges, seed, circuits) for edges in COUPLINGS for seed in range(repeats)]


def work(task: Task) -> list[float]:
    """(r − ε)/ε under each model."""
    edges, seed, circuits = task
    device = chip(5, edges, "clifford")
    noises = [
        Noise(step=dict(zip(device.qubits, errors, strict=True)), split_steps=True)
        for errors in MODELS
    ]
    experiment = Experiment(density=0.5, depths=DEPTHS, circuits=circuits, seed=seed)
    results = simulate(device, experiment, noises, SHOTS)
    return [
        (result.r or np.nan) / (1 - np.prod(1 - errors)) - 1
        for result, errors in zip(results, MODELS, strict=True)
    ]


def summary(tasks: list[Task], found: list[list[float]]) -> Summary:
    figure, axes = panels(2)
    shape = (len(COUPLINGS), -1, len(ERRORS), len(FIRST_SHARES))
    rows: list[dict[str, object]] = []
    for edges, plot, runs in zip(COUPLINGS, axes, 100 * np.reshape(found, shape), strict=True):
        means, errors = runs.mean(axis=0), runs.std(axis=0, ddof=1) / np.sqrt(len(runs))
        for k, share in enumerate(FIRST_SHARES):
            label = f"{share:.0%} on the first qubit"
            plot.errorbar(ERRORS, means[:, k], 2 * errors[:, k], marker="o", label=label)
            rows += [
                {"coupling": edges, "first share": share, "error": total}
                | {"bias %": mean, "standard error %": error}
                for total, mean, error in zip(ERRORS, means[:, k], errors[:, k], strict=True)
            ]
        plot.axhline(0, color="grey", linewidth=0.5)
        plot.set(title=edges.replace("all", "all to all"), xscale="log")
        plot.set(xlabel="summed error per layer", ylabel="(r − ε)/ε, in %")
    axes[1].sharey(axes[0])
    axes[0].legend(frameon=False)
    return rows, figure
