"""A round of a check on synthetic shots, whose true r is known exactly."""

import numpy as np

from drb_ctrl.analysis.analyzer import Analyzer
from drb_ctrl.checks import verdicts
from drb_ctrl.checks.plans import DEFAULT_CIRCUITS, DEFAULT_SHOTS
from drb_schemas.checks_outcomes import GroupOutcome
from tests.synthetic import Bench, Chip, blank_design

LIMIT = 0.01
DEPTHS = (0, 2, 8, 32, 128)
FIRST_LOOK = 8


def one_round(r: float, rng: np.random.Generator) -> tuple[GroupOutcome, int]:
    """A check of one edge with the default design and budget, and the shots a circuit it took."""
    design = blank_design(2, DEPTHS, DEFAULT_CIRCUITS)
    bench, analyzer, shots = Bench(Chip(2, r), design, rng), Analyzer(design), 0
    while shots < DEFAULT_SHOTS and not (shots and verdicts.is_settled(analyzer.live(), [LIMIT])):
        analyzer.add(bench.raster(shots or FIRST_LOOK))
        shots += shots or FIRST_LOOK
    return verdicts.group_outcome(analyzer.result().groups[0], LIMIT, 1), shots
