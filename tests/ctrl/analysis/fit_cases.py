"""Synthetic runs with a known r, on which the coverage of intervals is counted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drb_ctrl.analysis.analyzer import Analyzer
from drb_ctrl.analysis.fit import asymptote_bounds, fit_weighted
from drb_ctrl.analysis.tally import Tally
from drb_ctrl.core.rates import error_rate
from drb_schemas.goal import Goal
from tests.synthetic import PAPER_DEPTHS, RESET_S, Bench, Chip, automatic, blank_design, steer

ONE, FOUR, TWELVE = Chip(1, 0.002), Chip(4, 0.01), Chip(12, 0.03, intercept=0.5)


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
