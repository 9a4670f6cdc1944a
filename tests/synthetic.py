"""Fast stand-ins for simulated runs: each circuit's success probability is drawn directly."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drb_ctrl.analysis.analyzer import Analyzer
from drb_ctrl.analysis.tally import Floats, Tally
from drb_ctrl.core.design import CircuitRow, Design
from drb_ctrl.core.shots import Shots
from drb_ctrl.runs import steering
from drb_schemas.device import Device
from drb_schemas.experiment import Experiment
from drb_schemas.goal import Goal, StopReason

PAPER_DEPTHS = (0, 1, 2, 4, 8, 16, 32, 64, 128)
EPOCH = 1.7e9
RESET_S = 100e-6

Course = Callable[[Floats], Floats | float]
"""A factor at each time, in seconds since the start."""


def steady(_times: Floats) -> float:
    """No drift."""
    return 1.0


@cache
def line(qubits: int, reset_s: float = RESET_S) -> Device:
    """A line of qubits with the default durations, but for the reset's."""
    gates = {"one_qubit_gates": ["rz", "sx", "x"], "two_qubit_gate": "cz"}
    shape = {"qubits": qubits, "edges": "line", "durations": {"reset": reset_s}}
    return Device.model_validate(shape | gates)


def blank_design(
    qubits: int,
    depths: Sequence[int] = PAPER_DEPTHS,
    circuits: int = 30,
    *,
    groups: int = 1,
    reset_s: float = RESET_S,
    **settings: object,
) -> Design:
    """A design with random targets and no programs, of `groups` groups of so many qubits."""
    device = line(qubits * groups, reset_s)
    labels = [device.qubits[k * qubits : (k + 1) * qubits] for k in range(groups)]
    experiment = Experiment.model_validate(
        {"qubits": labels, "depths": list(depths), "circuits": circuits} | settings
    )
    return extended(Design(Path(), device, experiment, ()), dict.fromkeys(depths, circuits))


def extended(design: Design, more: Mapping[int, int]) -> Design:
    """With so many more circuits at each depth."""
    width, made = len(design.device.qubits), len(design.circuits)
    depths = np.repeat(list(more), list(more.values()))
    targets = np.random.default_rng(made).choice(["0", "1"], (len(depths), width)).tolist()
    rows = [
        CircuitRow(f"c{made + k}", int(depth), "".join(target), "1" * width, "main", 0, "")
        for k, (depth, target) in enumerate(zip(depths, targets, strict=True))
    ]
    return replace(design, circuits=(*design.circuits, *rows))


@dataclass(frozen=True)
class Chip:
    """A group of qubits whose mean score is exactly A + B·pᵈ, with the given r.

    With `pauli` scatter, the error of each layer and of the two ends varies from circuit to
    circuit by about 100 % and 20 %. With `coherent` scatter, a circuit's loss of signal is
    exponentially distributed while it is small, as when one coherent error walks at random.
    """

    qubits: int
    r: float
    intercept: float = 0.9
    """B, as a share of 1 − A."""
    scatter: str = "pauli"

    @property
    def chance(self) -> float:
        """A."""
        return 0.5**self.qubits

    @property
    def rate(self) -> float:
        """−ln p."""
        return -float(np.log1p(-self.r / (1 - 0.25**self.qubits)))

    def draw(self, depths: NDArray[np.integer], rng: np.random.Generator) -> Floats:
        """By circuit: the share of the signal that its two ends leave, and that its core does."""
        ends, core = np.full(len(depths), self.intercept), np.exp(-self.rate * depths)
        if self.scatter != "none":
            # E[exp(−X)] = (1 + scale)^(−shape) for a gamma variable.
            ends = np.exp(-rng.gamma(25, self.intercept ** (-1 / 25) - 1, len(depths)))
        if self.scatter == "pauli":
            core = np.exp(-rng.gamma(depths, np.expm1(self.rate)))
        elif self.scatter == "coherent":
            floor = -1.0 if self.qubits == 1 else 0.0
            loss = (1 - core) / (1 - floor)
            core = floor + (1 - floor) * rng.random(len(depths)) ** (loss / (1 - loss))
        return np.stack([ends, core], axis=1)

    def success(self, drawn: Floats) -> Floats:
        """The success probabilities of drawn circuits."""
        return np.asarray(self.chance + (1 - self.chance) * drawn.prod(axis=-1))

    def tally(
        self, depths: Sequence[int], circuits: int, shots: int, rng: np.random.Generator
    ) -> Tally:
        """A whole steady run, without its times."""
        each = np.repeat(depths, circuits)
        wins = rng.binomial(shots, self.success(self.draw(each, rng))).astype(float)
        return Tally(each, np.full(len(each), float(shots)), wins, wins)


class Bench:
    """Plays a design's circuits on a chip, of which each group is an independent copy."""

    def __init__(
        self,
        chip: Chip,
        design: Design,
        rng: np.random.Generator,
        *,
        gates: Course = steady,
        ends: Course = steady,
    ) -> None:
        """`gates` multiplies the decay rate, and `ends` multiplies B."""
        self.chip, self.rng, self.gates, self.ends = chip, rng, gates, ends
        self.now = 0.0
        self.drawn = np.zeros((0, len(design.experiment.qubits), 2))
        self.extend(design)

    def extend(self, design: Design) -> None:
        """Draw the circuits that are new."""
        self.design, self.depths = design, np.array([row.depth for row in design.circuits])
        new, groups = self.depths[len(self.drawn) :], self.drawn.shape[1]
        drawn = np.stack([self.chip.draw(new, self.rng) for _ in range(groups)], axis=1)
        self.drawn = np.concatenate([self.drawn, drawn])

    def seconds(self, circuits: NDArray[np.integer]) -> Floats:
        """How long a shot of each circuit takes: a reset, 160 ns a layer, and both ends.

        Those take 1 µs to measure, and two layers' time for each qubit.
        """
        layers = self.depths[circuits] + 2 * self.chip.qubits
        return np.asarray(self.design.device.duration("reset", (0,)) + 1e-6 + 160e-9 * layers)

    def play(self, circuits: NDArray[np.integer]) -> Shots:
        """One shot of each listed circuit, in turn. Where the signal is lost, bits are random."""
        times = self.now + np.cumsum(self.seconds(circuits))
        self.now, chip = float(times[-1]), self.chip
        extra = np.exp(-chip.rate * self.depths[circuits] * (self.gates(times) - 1))
        signal = self.drawn.prod(axis=2)[circuits] * (extra * self.ends(times))[:, None]
        bits = self.design.targets[circuits]
        # A signal below zero, which one qubit's coherent errors can give, is a flipped bit.
        lost = (self.rng.random(signal.shape) >= np.abs(signal)).repeat(chip.qubits, axis=1)
        bits ^= (signal < 0).repeat(chip.qubits, axis=1)
        bits ^= lost & self.rng.integers(2, size=bits.shape, dtype=np.uint8)
        return Shots(circuits, EPOCH + times, bits)

    def raster(self, count: int) -> Shots:
        """Every circuit once, so many times over."""
        return self.play(np.tile(np.arange(len(self.depths)), count))

    def count(self, shots: NDArray[np.int64], analyzer: Analyzer) -> None:
        """Add so many shots of each circuit as successes without times, which is far faster."""
        circuits = np.flatnonzero(shots)
        self.now += float(self.seconds(circuits) @ shots[circuits])
        chances = self.chip.success(self.drawn[circuits])
        wins = self.rng.binomial(shots[circuits, None], chances).astype(float)
        analyzer.recorder.add_scores(circuits, shots[circuits].astype(float), wins, wins, None)


def steer(bench: Bench, goal: Goal, *, timed: bool = True) -> tuple[Analyzer, StopReason]:
    """A whole run under the product's own steering. Drift and time limits need it `timed`."""
    analyzer = Analyzer(bench.design)
    while not isinstance(step := steering.decide(goal, bench.design, analyzer), steering.Stop):
        if isinstance(step, steering.Extend):
            bench.extend(extended(bench.design, step.circuits))
            analyzer.extend(bench.design)
        elif timed:
            missing = step.shots - analyzer.shots_taken
            rounds = np.arange(min(missing.max(), 20))[:, None]
            analyzer.add(bench.play(np.nonzero(missing > rounds)[1]))
        else:
            bench.count(step.shots - analyzer.shots_taken, analyzer)
    return analyzer, step.reason


def automatic(
    qubits: int, reset_s: float = RESET_S, protocol: str = "direct", **stops: Any
) -> tuple[Design, Goal]:
    """The pilot and goal of `--depths auto`, on a device file that gives no error rates."""
    pilot, goal = steering.start(
        line(qubits, reset_s), Experiment(depths="auto", protocol=protocol), **stops
    )
    assert isinstance(pilot.depths, tuple)
    return blank_design(
        qubits, pilot.depths, pilot.circuits, reset_s=reset_s, protocol=protocol
    ), goal
