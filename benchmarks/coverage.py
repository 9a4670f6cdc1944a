"""How often r's 95 % interval holds the true r, and how large its error is beside pyGSTi's."""

from collections.abc import Sequence
from dataclasses import dataclass
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.pygsti_analysis import fitted_rates
from benchmarks.synthetic import (
    PAPER_DEPTHS,
    RESET_S,
    Bench,
    Chip,
    automatic,
    blank_design,
    sections,
    steer,
)
from drb_adapters.qasm import Reader
from drb_adapters.simulators.dense import DenseBackend
from drb_ctrl.analysis.analyzer import Analyzer
from drb_ctrl.analysis.fit import asymptote_bounds, fit_weighted
from drb_ctrl.analysis.tally import Tally
from drb_ctrl.circuits.generate import design as make_design
from drb_ctrl.core.rates import error_rate
from drb_schemas.device import Device
from drb_schemas.experiment import Experiment
from drb_schemas.goal import Goal
from drb_schemas.noise import Noise

ONE, FOUR, TWELVE = Chip(1, 0.002), Chip(4, 0.01), Chip(12, 0.03, intercept=0.5)
_COMPARED = 300
"""The runs of each case that pyGSTi also fits."""
_OVER_ROTATED_P = 0.990256
"""The exact decay of the over-rotated gates, from the paper's theory."""


@dataclass(frozen=True)
class Case:
    """A chip, and the fixed design that measures it."""

    chip: Chip
    circuits: int
    shots: int = 40
    depths: Sequence[int] = PAPER_DEPTHS
    free_asymptote: bool = False

    def tallies(self, runs: int) -> list[Tally]:
        """The same runs at every call."""
        rng = np.random.default_rng([self.chip.qubits, self.circuits, self.shots])
        return [self.chip.tally(self.depths, self.circuits, self.shots, rng) for _ in range(runs)]

    def fits(self, runs: int) -> tuple[np.ndarray, np.ndarray]:
        """Each run's r, and whether its interval holds the true one."""
        chip, bounds = self.chip, asymptote_bounds(self.chip.chance, self.free_asymptote)
        fits = [fit_weighted(tally, bounds) for tally in self.tallies(runs)]
        return (
            np.array([error_rate(fit.rate, chip.qubits) for fit in fits]),
            np.array([fit.interval[0] <= chip.rate <= fit.interval[1] for fit in fits]),
        )


CASES = {
    **{
        f"{c.qubits} qubits, {k} circuits": Case(c, k)
        for c in (ONE, FOUR, TWELVE)
        for k in (10, 30)
    },
    **{
        f"heavy scatter, {n} qubits, {k} circuits": Case(Chip(n, r, scatter="coherent"), k, 1000)
        for n, r in ((1, 0.002), (4, 0.01))
        for k in (10, 30)
    },
    "A fitted": Case(Chip(2, 0.02), 10, 100, free_asymptote=True),
    "almost no decay": Case(Chip(1, 2e-5, intercept=0.999), 10, 100, (2, 102, 202, 302, 402)),
}


def fixed(runs: int) -> None:
    """Fixed designs. Errors are root mean squares over r, on the same data for all three fits."""
    print("case: coverage; error of ours, of pyGSTi's default fit, of its fit with A fixed")
    for name, case in CASES.items():
        ours, held = case.fits(runs)
        theirs = [fitted_rates(t, case.chip.qubits) for t in case.tallies(min(runs, _COMPARED))]
        both = np.column_stack([ours[:_COMPARED], theirs]) / case.chip.r - 1
        errors = ", ".join(f"{error:.1%}" for error in np.sqrt(np.nanmean(both**2, axis=0)))
        print(f"{name}: {held.mean():.1%}; {errors}", flush=True)


def simulated(runs: int) -> None:
    """Real circuits of X(π/2) and Y(π/2), both over-rotated by 0.1 rad, on the dense simulator.

    Each run draws its circuits from a pool of 1,000 a depth, whose exact success is known.
    """
    device = Device.model_validate({"qubits": 1, "one_qubit_gates": ["sx", "sy"]})
    turns = {"sx": {"rotation": {"X": 0.1}}, "sy": {"rotation": {"Y": 0.1}}}
    backend = DenseBackend(device, noise=Noise.model_validate({"gates": turns, "readout": 0.02}))
    settings = {"one_qubit_gates": "sx,sy", "depths": PAPER_DEPTHS, "circuits": 1000, "seed": 1}
    with TemporaryDirectory() as folder:
        pool, reader = (
            make_design(device, folder, Experiment.model_validate(settings)),
            Reader(device),
        )
        chances = np.array(
            [backend.probabilities(reader.read(pool.qasm(c)))[int(c.target)] for c in pool.circuits]
        )
    rng, rate = np.random.default_rng(0), -np.log(_OVER_ROTATED_P)
    for circuits in (10, 30):
        depths, held = np.repeat(PAPER_DEPTHS, circuits), []
        for _ in range(runs):
            drawn = rng.choice(chances.reshape(len(PAPER_DEPTHS), -1), circuits, axis=1).ravel()
            wins = rng.binomial(1000, drawn).astype(float)
            fit = fit_weighted(Tally(depths, np.full(len(depths), 1e3), wins, wins), (0.5, 0.5))
            held.append(fit.interval[0] <= rate <= fit.interval[1])
        print(f"{circuits} circuits: {np.mean(held):.1%}", flush=True)


def stopped_runs(
    chip: Chip, precision: float, runs: int, *, auto: bool = False, reset_s: float = RESET_S
) -> np.ndarray:
    """By run of `--precision`: whether its interval holds r, whether it got there, its seconds."""
    design, goal = blank_design(chip.qubits, reset_s=reset_s), Goal(precision=precision)
    if auto:
        design, goal = automatic(chip.qubits, reset_s, precision=precision)
    rng, rows = np.random.default_rng([chip.qubits, auto]), []
    for _ in range(runs):
        analyzer, reason = steer(bench := Bench(chip, design, rng), goal, timed=False)
        low, high = analyzer.live().groups[0].r_interval or (1, 0)
        rows.append((low <= chip.r <= high, reason == "precision", bench.now))
    return np.array(rows)


def stopping(runs: int) -> None:
    """Runs that stop themselves. Every run counts, also one that gave up."""
    print("case: coverage; share that reached the precision")
    for name, chip, precision, auto in (
        ("4 qubits, 5 %", FOUR, 0.05, False),
        ("1 qubit, 20 %", ONE, 0.2, False),
        ("heavy scatter, 15 %", Chip(4, 0.01, scatter="coherent"), 0.15, False),
        ("4 qubits, 5 %, automatic depths", FOUR, 0.05, True),
    ):
        held, reached, _ = stopped_runs(chip, precision, runs, auto=auto).mean(axis=0)
        print(f"{name}: {held:.1%}; {reached:.1%}", flush=True)


def always_held(case: Case, runs: int) -> tuple[float, float]:
    """Shares of runs whose anytime and ordinary intervals hold r at 1, 2, 4 … 1,024 shots."""
    design = blank_design(case.chip.qubits, case.depths, case.circuits)
    rng, held = np.random.default_rng(case.circuits), np.ones((runs, 2), dtype=bool)
    for run in held:
        bench, analyzer = Bench(case.chip, design, rng), Analyzer(design)
        for shots in 2 ** np.arange(11):
            bench.count(shots - analyzer.shots_taken, analyzer)
            group = analyzer.live().groups[0]
            intervals = (group.r_interval_anytime, group.r_interval)
            run &= [x is None or x[0] <= case.chip.r <= x[1] for x in intervals]
    return held[:, 0].mean(), held[:, 1].mean()


def anytime(runs: int) -> None:
    """The interval that may be watched."""
    print("case: held at all 11 looks by the anytime interval, and by the ordinary one")
    for name, case in (
        ("1 qubit, 10 circuits", Case(Chip(1, 5e-4, 0.98), 10, depths=(0, 16, 64, 256))),
        ("2 qubits, 30 circuits", Case(Chip(2, 0.005), 30, depths=(0, 4, 16, 64, 256))),
        ("heavy scatter", Case(Chip(1, 0.002, 0.98, "coherent"), 10, depths=(0, 16, 64, 256))),
    ):
        print(f"{name}: {', '.join(f'{x:.1%}' for x in always_held(case, runs))}", flush=True)


if __name__ == "__main__":
    sections(__doc__, 1000, fixed=fixed, simulated=simulated, stopping=stopping, anytime=anytime)
