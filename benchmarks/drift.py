"""How often the drift tests cry wolf on a steady device, and how often they find a real change."""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.pygsti_analysis import detects_drift
from benchmarks.synthetic import Bench, Chip, Course, blank_design, sections
from drb_ctrl.analysis.analyzer import Analyzer
from drb_ctrl.analysis.summary import drift_of
from drb_ctrl.core.design import Design
from drb_ctrl.core.shots import Shots
from drb_schemas.results import Drift

CHIP = Chip(4, 0.01, intercept=0.85 / (15 / 16))
RASTERS = 200
_COMPARED = 30
"""The runs of each change that pyGSTi also tests."""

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


def false_alarms(runs: int) -> None:
    """The alarm latches, so it counts here if a look after any raster would have seen it."""
    print("case: detected by any test, by the live alarm, with a p-value under 0.005")
    for name in STEADY:
        verdicts = [
            (d.detected, d.alarm_time_s is not None, min(t.p_value for t in d.tests) < 0.005)
            for d in steady_runs(name, runs)
        ]
        print(f"{name}: {', '.join(f'{x:.1%}' for x in np.mean(verdicts, axis=0))}", flush=True)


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


def detection(runs: int) -> None:
    """Changes of r in the reference case, over a fifth as many runs."""
    print("change: found by the final test, by the live alarm, by pyGSTi")
    design, rng = blank_design(4), np.random.default_rng(0)
    for change, size in ((swing, 0.15), (step, 0.2), (swing, 0.3), (step, 0.4)):
        course, ours, theirs = change(size, duration(design)), [], []
        for run in range(max(runs // 5, 1)):
            shots = Bench(CHIP, design, rng, gates=course).raster(RASTERS)
            drift = verdict(design, [shots])
            ours.append((drift.detected, drift.alarm_time_s is not None))
            if run < _COMPARED:
                hits = (shots.bits == design.targets[shots.circuits]).all(axis=1)
                theirs.append(detects_drift(hits.reshape(RASTERS, -1)))
        shares = ", ".join(f"{x:.1%}" for x in (*np.mean(ours, axis=0), np.mean(theirs)))
        print(f"{change.__name__} of {size:.0%}: {shares}", flush=True)


if __name__ == "__main__":
    sections(__doc__, 1000, false_alarms=false_alarms, detection=detection)
