"""The time of a fit beside pyGSTi's, of a live update, and of a whole drifting simulation."""

import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import drb_ctrl
from benchmarks.common import sections
from benchmarks.pygsti_analysis import rb_data
from drb_ctrl.analysis.analyzer import Analyzer
from drb_ctrl.analysis.first_slope import fit_first_slope
from drb_ctrl.analysis.fit import fit_weighted
from drb_ctrl.analysis.plain import fit_plain
from drb_ctrl.core.shots import Shots
from tests.ctrl.analysis.fit_cases import FOUR
from tests.synthetic import PAPER_DEPTHS, Bench, blank_design, line


def cpu_seconds(work: Callable[[], object], repeats: int) -> float:
    """The median."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return float(np.median(times))


def fit(runs: int) -> None:
    """From each of 270 circuits' counts to r and its interval."""
    from pygsti.protocols import RandomizedBenchmarking

    tally = FOUR.tally(PAPER_DEPTHS, 30, 40, np.random.default_rng(0))
    bounds, fresh = (FOUR.chance, FOUR.chance), [rb_data(tally, 4) for _ in range(runs)]
    theirs = cpu_seconds(lambda: RandomizedBenchmarking().run(fresh.pop()), runs)
    print(f"pyGSTi, with its 200 resamples: {theirs:.2f} s")
    for name, work in (
        (
            "weighted, with r_initial",
            lambda: fit_first_slope(tally, bounds, fit_weighted(tally, bounds)),
        ),
        ("plain, with 400 resamples", lambda: fit_plain(tally, bounds, FOUR.chance)),
    ):
        ours = cpu_seconds(work, 10 * runs)
        print(f"{name}: {ours * 1e3:.1f} ms, {theirs / ours:.0f} times faster")


def update(runs: int) -> None:
    """Adding ten rasters of 270 circuits and making a live result, early and late in a run."""
    design = blank_design(4)
    bench, analyzer = Bench(FOUR, design, np.random.default_rng(0)), Analyzer(design)
    chunks: list[Shots] = []

    def take() -> None:
        analyzer.add(chunks.pop(0))
        analyzer.live()

    for rasters in (100, 1000, 30_000):
        while analyzer.shots_taken[0] < rasters:
            analyzer.add(bench.raster(100))
        chunks += [bench.raster(10) for _ in range(5 * runs)]
        seconds = cpu_seconds(take, len(chunks))
        print(f"after {rasters:,} rasters: {seconds * 1e3:.1f} ms")


def whole_run(_runs: int) -> None:
    """`drb run` on 10 drifting qubits, 270 circuits × 1,000 rasters, from design to report."""
    wave = {"shape": "sine", "size": "15%", "period": "10 s", "source": "step"}
    noise = {"step": 0.001, "gates": {"cz": 0.003}, "readout": 0.005, "drift": [wave]}
    with TemporaryDirectory() as name:
        folder = Path(name)
        drb_ctrl.save(line(10), folder / "device.yaml")
        drb_ctrl.save(drb_ctrl.Noise.model_validate(noise), folder / "noise.yaml")
        options = "device.yaml --noise noise.yaml --out run --shots 1000 --seed 1 --json"
        command = [sys.executable, "-m", "drb_ctrl", "run", *options.split()]
        began = time.perf_counter()
        done = subprocess.run(command, cwd=folder, capture_output=True, check=True)
        seconds = time.perf_counter() - began
    result = drb_ctrl.Result.model_validate_json(done.stdout)
    drift = result.groups[0].drift
    assert drift is not None
    print(f"{result.shots:,} shots in {seconds:.1f} s of wall time; {drift.frequencies_hz} Hz")


if __name__ == "__main__":
    sections(__doc__, 3, fit=fit, update=update, whole_run=whole_run)
