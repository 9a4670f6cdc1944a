"""How often the drift tests cry wolf on a steady device, and how often they find a real change."""

import numpy as np

from benchmarks.common import sections
from benchmarks.pygsti_analysis import detects_drift
from tests.ctrl.analysis.drift_cases import (
    CHIP,
    RASTERS,
    STEADY,
    duration,
    steady_runs,
    step,
    swing,
    verdict,
)
from tests.synthetic import Bench, blank_design

_COMPARED = 30
"""The runs of each change that pyGSTi also tests."""


def false_alarms(runs: int) -> None:
    """The alarm latches, so it counts here if a look after any raster would have seen it."""
    print("case: detected by any test, by the live alarm, with a p-value under 0.005")
    for name in STEADY:
        verdicts = [
            (d.detected, d.alarm_time_s is not None, min(t.p_value for t in d.tests) < 0.005)
            for d in steady_runs(name, runs)
        ]
        print(f"{name}: {', '.join(f'{x:.1%}' for x in np.mean(verdicts, axis=0))}", flush=True)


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
