"""A round of a check whose true r is known: on synthetic shots, or on real circuits."""

from typing import NamedTuple

import numpy as np

from drb_ctrl.analysis.analyzer import Analyzer
from drb_ctrl.analysis.summary import summarize
from drb_ctrl.checks import verdicts
from drb_ctrl.checks.budget import Budget
from drb_ctrl.checks.plans import DEFAULT_CIRCUITS, DEFAULT_SHOTS
from drb_ctrl.runs.steering import Extend, Stop
from drb_schemas.checks_outcomes import GroupOutcome
from tests.real_noise import measure
from tests.synthetic import Bench, Chip, blank_design, extended

LIMIT = 0.01
DEPTHS = (0, 8, 32, 64, 256)
FIRST_LOOK = 8

# By number of qubits: a limit, and the depths that a check takes for it.
_REAL = {1: (0.002, (0, 32, 128, 256, 1024)), 2: (LIMIT, DEPTHS)}


def _budget(limit, stop_early=True):
    def is_settled(live):
        return stop_early and verdicts.is_settled(live, [limit])

    return Budget([limit], DEFAULT_SHOTS, is_settled)


def one_round(r: float, rng: np.random.Generator) -> tuple[GroupOutcome, int]:
    """A check of one edge with the default design and budget, and how much of the 256 it spent."""
    design = blank_design(2, DEPTHS, DEFAULT_CIRCUITS)
    bench, analyzer, budget = Bench(Chip(2, r), design, rng), Analyzer(design), _budget(LIMIT)
    look = FIRST_LOOK
    while look <= DEFAULT_SHOTS:
        missing = look - analyzer.shots_taken
        analyzer.add(bench.play(np.nonzero(missing > np.arange(missing.max())[:, None])[1]))
        match budget(analyzer.live()):
            case Stop():
                break
            case Extend(circuits):
                bench.extend(extended(bench.design, circuits))
                analyzer.extend(bench.design)
            case None:
                look *= 2
    result = analyzer.result()
    return verdicts.group_outcome(result.groups[0], LIMIT, 1), result.shots // len(design.circuits)


class RealRound(NamedTuple):
    verdict: str
    """Only a pass is put to the final drift tests, which can turn it into `drifting`."""
    spent: int
    """Shots for each circuit of the design."""
    own_share: float
    """The mean error of this round's own shots, over the limit."""


def real_round(kind, qubits, share, seed, *, stop_early=True):
    """The same under a kind of real noise, whose long-run mean error is `share` of the limit."""
    limit, depths = _REAL[qubits]
    run = measure(
        kind,
        qubits,
        seed,
        r=share * limit,
        design={"depths": depths, "circuits": DEFAULT_CIRCUITS},
        shots=DEFAULT_SHOTS,
        steer=_budget(limit, stop_early),
        final=False,
    )
    if (verdict := verdicts.judge(run.group, limit)) == "in-spec":
        final = summarize(run.analyzer.recorder).groups[0]
        verdict = verdicts.group_outcome(final, limit, 1).verdict
    spent = run.result.shots // (len(depths) * DEFAULT_CIRCUITS)
    return RealRound(verdict, spent, run.true_error / limit)
