"""How a one-qubit error spreads on 30 qubits."""

import numpy as np

from drb_ctrl import Experiment
from drb_ctrl.theory import error_weights
from examples.paper.common import Summary, chip, panels

Task = tuple[str, int]
"""The name of the layers, and the number of samples."""

QUBITS = 30
LAYERS = {
    "all to all": ("all", Experiment(layers="two-step", density=1)),
    "ring": ("ring", Experiment(layers="colours")),
    "ring, alternating": ("ring", Experiment(layers="alternating")),
}


def tasks(quick: bool) -> list[Task]:
    return [(name, 5000 if quick else 200_000) for name in LAYERS]


def work(task: Task) -> np.ndarray:
    edges, experiment = LAYERS[task[0]]
    return error_weights(chip(QUBITS, edges, "clifford"), experiment, depth=30, shots=task[1])


def summary(tasks: list[Task], found: list[np.ndarray]) -> Summary:
    figure, (left, right) = panels(2)
    rows: list[dict[str, object]] = []
    for number, ((name, _), chances) in enumerate(zip(tasks, found, strict=True)):
        weights, light = chances @ np.arange(QUBITS + 1), chances.cumsum(axis=1)
        rows.append(
            {"layers": name}
            | {f"K(3,{k})": light[k, 3] for k in (3, 5, 10)}
            | {"weight at 10": weights[10], "k_delocal": int(np.argmax(light[:, 3] < 0.05))}
        )
        left.plot(weights, label=name)
        for w, style in ((3, "-"), (2, "--"), (1, ":")):
            right.plot(light[:, w], style, color=f"C{number}", label=None if number else f"w = {w}")
    left.set(xlabel="layers, k", ylabel="mean weight")
    right.set(xlabel="layers, k", ylabel="K(w, k)", yscale="log", ylim=(1e-4, 1.2))
    left.legend(frameon=False, loc="lower right")
    right.legend(frameon=False)
    return rows, figure
