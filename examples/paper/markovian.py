"""r_gamma against simulated and exact r, over random Markovian errors on one qubit."""

from collections.abc import Callable

import numpy as np

from drb_adapters.simulators.dense import DenseBackend
from drb_ctrl import Experiment, Noise
from drb_ctrl.analysis.exponential import best_curve
from drb_ctrl.core.rates import error_rate
from drb_ctrl.theory import GateSet, exact_decay, layer_gates
from examples.paper.common import DEPTHS, Summary, chip, panels, simulate

Task = tuple[float, int, int]
"""The size ε of the errors, the seed, and the circuits at each depth."""

GATES = ("sx", "sy")
SHOTS = 100
DEEP = tuple(depth for depth in DEPTHS if depth >= 16)
"""Depths by which the other eigenvalues of L have died away."""


def tasks(quick: bool) -> list[Task]:
    models, circuits = (12, 8) if quick else (785, 30)
    sizes = np.linspace(0.001, 0.01, models).tolist()
    return [(size, seed, circuits) for seed, size in enumerate(sizes)]


def _generators(size: float, rng: np.random.Generator) -> dict[str, dict[str, float]]:
    pairs = ("X-Y", "X-Z", "Y-Z")
    return {
        "hamiltonian": {key: rng.uniform(0, np.sqrt(size)) for key in "XYZ"},
        "stochastic": {key: rng.uniform(0, size) for key in "XYZ"},
        "correlation": {key: rng.uniform(0, size) for key in pairs},
        "active": {key: rng.uniform(0, size) for key in pairs},
    }


def _compiled(gates: GateSet) -> Callable[[np.ndarray], np.ndarray]:
    """Plays each Clifford as a shortest product of the noisy gates."""

    def key(clifford: np.ndarray) -> bytes:
        return clifford.round().astype(int).tobytes()

    queue, played = [np.eye(4)], {key(np.eye(4)): np.eye(4)}
    for clifford in queue:
        for ideal, noisy in zip(gates.ideal, gates.noisy, strict=True):
            if key(ideal @ clifford) not in played:
                played[key(ideal @ clifford)] = noisy @ played[key(clifford)]
                queue.append(ideal @ clifford)
    return lambda clifford: played[key(clifford)]


def _exact_r(gates: GateSet, depths: tuple[int, ...]) -> float:
    means, steps = exact_decay(gates, depths, ends=_compiled(gates)), np.subtract(depths, depths[0])
    return error_rate(float(best_curve(steps, means, np.ones(len(depths)), (0.0, 1.0)).rates), 1)


def work(task: Task) -> list[float]:
    """r_gamma, two fits to the exact decay, and the simulated r with its interval."""
    size, seed, circuits = task
    device, rng = chip(1, "line", GATES), np.random.default_rng(seed)
    # Rates drawn as the paper draws them are seldom completely positive.
    noise = Noise(gates={gate: _generators(size, rng) for gate in GATES}, unphysical=True)
    experiment = Experiment(one_qubit_gates=GATES, depths=DEPTHS, circuits=circuits, seed=seed)
    gates = layer_gates(device, experiment, noise)
    exact = [_exact_r(gates, depths) for depths in (DEPTHS, DEEP)]
    (result,) = simulate(device, experiment, [noise], SHOTS, DenseBackend)
    return [gates.r_gamma, *exact, result.r, *result.r_interval]


def summary(tasks: list[Task], found: list[list[float]]) -> Summary:
    theory, exact, deep, simulated, low, high = 100 * np.transpose(found)
    misses, deep_misses = 100 * (1 - theory / exact), 100 * (1 - theory / deep)
    figure, (left, right) = panels(2)
    left.plot(theory, simulated, ".", markersize=3, color="lightsteelblue", label="simulated")
    left.plot(theory, exact, "k.", markersize=2, label="exact")
    left.set(xlabel="r_γ, in %", ylabel="r, in %")
    left.legend(frameon=False, markerscale=3)
    bins = np.linspace(*np.array([-1, 1]) * abs(misses).max(), 42)
    right.hist(misses, bins, color="lightsteelblue", label="depths 0 to 128")
    right.hist(deep_misses, bins, color="k", histtype="step", label="depths 16 to 128")
    right.legend(frameon=False, loc="upper left", fontsize=8)
    right.set(xlabel="(exact r − r_γ)/r, in %", ylabel="models", yscale="log")
    facts = {
        "models": len(tasks),
        "exact r within 1 % of r_gamma": int((abs(misses) < 1).sum()),
        "largest difference, %": abs(misses).max(),
        "median difference, %": np.median(abs(misses)),
        "largest difference from depth 16 on, %": abs(deep_misses).max(),
        "simulated r over r_gamma, mean": (simulated / theory).mean(),
        "its standard error": (simulated / theory).std(ddof=1) / np.sqrt(len(tasks)),
        "intervals that hold r_gamma, %": 100 * ((low <= theory) & (theory <= high)).mean(),
    }
    return [{"quantity": name, "value": value} for name, value in facts.items()], figure
