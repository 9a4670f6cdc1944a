"""Two-qubit gates in conditional and unconditional compilation, all to all."""

import tempfile
from pathlib import Path

import drb_ctrl
from drb_ctrl import Experiment
from examples.paper.common import Summary, chip, panels

Task = tuple[int, int]
"""The qubits and the circuits."""


def tasks(quick: bool) -> list[Task]:
    return [(size, 4 if quick else 50) for size in range(2, 9 if quick else 21, 2)]


def work(task: Task) -> list[float]:
    """A circuit of depth 0 holds two random states, or two random Cliffords."""
    size, circuits = task
    means = []
    for protocol in ("direct", "clifford"):
        experiment = Experiment(protocol=protocol, depths=(0,), circuits=circuits, seed=size)
        with tempfile.TemporaryDirectory() as folder:
            drb_ctrl.design(chip(size, "all", "clifford"), folder, experiment)
            gates = sum(path.read_bytes().count(b"\ncx ") for path in Path(folder).glob("qasm/*"))
        means.append(gates / (2 * circuits))
    return means


def summary(tasks: list[Task], found: list[list[float]]) -> Summary:
    sizes = [size for size, _ in tasks]
    figure, plot = panels(1)
    plot.plot(sizes, found, "o-", label=["conditional (a state)", "unconditional (a Clifford)"])
    plot.set(xlabel="qubits", ylabel="mean number of CNOTs", xticks=sizes)
    plot.legend(frameon=False)
    rows: list[dict[str, object]] = [
        {"n": size, "state": state, "Clifford": whole, "ratio": whole / state}
        for size, (state, whole) in zip(sizes, found, strict=True)
    ]
    return rows, figure
