"""Synthetic runs for the drift tests: orders of shots, steady devices, and planted changes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from drb_ctrl.analysis.analyzer import Analyzer
from drb_ctrl.analysis.summary import drift_of
from drb_ctrl.core.design import Design
from drb_ctrl.core.shots import Shots
from drb_schemas.results import Drift
from tests.synthetic import Bench, Chip, Course, blank_design

CHIP = Chip(4, 0.01, intercept=0.85 / (15 / 16))
RASTERS = 200

Schedule = Callable[[Bench], list[Shots]]


def rastered(bench: Bench) -> list[Shots]:
    """The reference case."""
    return [bench.raster(RASTERS)]


def with_gaps(bench: Bench) -> list[Shots]:
    """Stretches of uneven length, with pauses from a millisecond to three hours between them."""
    parts = []
    for _ in range(6):
        parts.append(bench.raster(int(bench.rng.integers(1, 30))))
        bench.now += 10 ** bench.rng.uniform(-3, 4)
    return parts


def in_batches(bench: Bench) -> list[Shots]:
    """Five batches that mix all depths, each visited three times for 30 rasters."""
    circuits = np.arange(len(bench.depths))
    return [bench.play(np.tile(circuits[k % 5 :: 5], 30)) for k in range(15)]


def one_by_one(bench: Bench) -> list[Shots]:
    """All 90 shots of a circuit together, the circuits in a shuffled order."""
    return [bench.play(bench.rng.permutation(len(bench.depths)).repeat(90))]


def briefly(bench: Bench) -> list[Shots]:
    """90 rasters."""
    return [bench.raster(90)]


def growing(bench: Bench) -> list[Shots]:
    """As under automatic depths: a pilot, and then circuits that join late and catch up."""
    lots = np.arange(len(bench.depths)) % 10
    stages = ((lots < 2, 12), ((lots >= 2) & (lots < 7), 40), (lots >= 7, 40), (lots >= 2, 40))
    return [bench.play(np.tile(np.flatnonzero(own), rasters)) for own, rasters in stages]


SMALL: dict[str, Any] = {"depths": (0, 4, 16, 64, 128), "circuits": 10}
STEADY: dict[str, tuple[Chip, Design, Schedule]] = {
    "reference": (CHIP, blank_design(4), rastered),
    "gaps": (CHIP, blank_design(4, **SMALL), with_gaps),
    "batches, heavy scatter": (
        Chip(4, 0.01, 0.9, "coherent"),
        blank_design(4, **SMALL),
        in_batches,
    ),
    "one by one, heavy scatter": (
        Chip(1, 0.002, 0.98, "coherent"),
        blank_design(1, **SMALL),
        one_by_one,
    ),
    "circuits added, heavy scatter": (
        Chip(4, 0.01, 0.9, "coherent"),
        blank_design(4, **SMALL),
        growing,
    ),
    "rare failures": (Chip(1, 5e-5, 0.998), blank_design(1, **SMALL), briefly),
    "mirror RB": (Chip(12, 0.03, 0.7), blank_design(12, **SMALL, protocol="mirror"), briefly),
}


def verdict(design: Design, parts: list[Shots]) -> Drift:
    """The final verdict, which also records whether the live alarm ever went off."""
    analyzer = Analyzer(design)
    for shots in parts:
        analyzer.add(shots)
    drift = drift_of(analyzer.recorder, 0, None, final=True)
    assert drift is not None
    return drift


def steady_runs(name: str, runs: int) -> list[Drift]:
    """Verdicts on one of the `STEADY` cases."""
    (chip, design, schedule), rng = STEADY[name], np.random.default_rng(len(name))
    return [verdict(design, schedule(Bench(chip, design, rng))) for _ in range(runs)]


def duration(design: Design, rasters: int = RASTERS) -> float:
    """Of a rastered run, in seconds."""
    bench = Bench(CHIP, design, np.random.default_rng(0))
    return rasters * float(bench.seconds(np.arange(len(design.circuits))).sum())


def swing(size: float, seconds: float) -> Course:
    """Three periods in the run."""
    return lambda times: 1 + size * np.sin(6 * np.pi * times / seconds)


def step(size: float, seconds: float) -> Course:
    """Halfway through the run."""
    return lambda times: 1 + size * (times > seconds / 2)
