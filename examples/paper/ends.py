"""r with and without errors in preparation and measurement."""

from itertools import product

import numpy as np

from drb_ctrl import Experiment, Noise
from drb_ctrl.core.rates import per_qubit
from examples.paper.common import DEPTHS, Summary, chip, panels, simulate

Task = tuple[int, float, int, int]
"""The qubits, the expected infidelity q, the seed, and the circuits at each depth."""

GATES = ("sx", "sy", "id")
SHOTS = 100


def tasks(quick: bool) -> list[Task]:
    sizes, models, circuits = ((1, 2, 3), 4, 6) if quick else (range(1, 6), 120, 30)
    points = product(sizes, np.linspace(0.004, 0.024, models).tolist())
    return [(size, q, seed, circuits) for seed, (size, q) in enumerate(points)]


def _pauli_error(width: int, mean: float, rng: np.random.Generator) -> dict[str, object]:
    words = ["".join(letters) for letters in product("IXYZ", repeat=width)][1:]
    return {"pauli": {word: rng.uniform(0, 2 * mean / len(words)) for word in words}}


def work(task: Task) -> list[tuple[float, float]]:
    """r and its standard error, with the errors and without, from independent circuits."""
    size, q, seed, circuits = task
    device, rng = chip(size, "all", GATES), np.random.default_rng(seed)
    single = q if size == 1 else q / 10
    gates = {g: {qubit: _pauli_error(1, single, rng) for qubit in device.qubits} for g in GATES}
    if size > 1:
        gates["cx"] = {f"{a}-{b}": _pauli_error(2, q, rng) for a, b in device.edges}
    found = []
    for k, ends in enumerate([{"readout": q, "preparation": q / 2}, {"scope": "core"}]):
        settings = {"depths": DEPTHS[:-1], "circuits": circuits, "seed": 2 * seed + k}
        experiment = Experiment(
            one_qubit_gates=GATES, density=0.5 if size > 1 else None, **settings
        )
        (result,) = simulate(device, experiment, [Noise(gates=gates, **ends)], SHOTS)
        found.append((result.r, result.r_standard_error))
    return found


def summary(tasks: list[Task], found: list[list[tuple[float, float]]]) -> Summary:
    figure, (left, right) = panels(2)
    sizes, values = np.array([task[0] for task in tasks]), np.array(found, dtype=float)
    scores = (values[:, 0, 0] - values[:, 1, 0]) / np.hypot(*values[:, :, 1].T)
    rows: list[dict[str, object]] = []
    for size in np.unique(sizes).tolist():
        rates, own = values[sizes == size, :, 0], scores[sizes == size]
        changes = 100 * (rates[:, 0] / rates[:, 1] - 1)
        rows.append(
            {"n": size, "models": len(own), "change %": changes.mean()}
            | {"standard error %": changes.std(ddof=1) / np.sqrt(len(own))}
            | {"mean score": own.mean(), "spread of scores": own.std(ddof=1)}
        )
        left.plot(*(100 * np.vectorize(per_qubit)(rates, size)).T, ".", ms=3, label=f"n = {size}")
    left.axline((1, 1), slope=1, color="grey", linewidth=0.5)
    left.set(xlabel="r per qubit, in %", ylabel="the same with perfect ends")
    left.legend(frameon=False)
    grid = np.linspace(-4, 4, 33)
    right.hist(scores, grid, density=True, color="lightsteelblue", label="all models")
    right.plot(grid, np.exp(-(grid**2) / 2) / np.sqrt(2 * np.pi), "k", label="chance alone")
    right.set(xlabel="difference in r over its standard error", ylabel="density")
    right.legend(frameon=False)
    return rows, figure
