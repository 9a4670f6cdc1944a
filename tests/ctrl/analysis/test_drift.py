import pickle

import numpy as np
import pytest

from drb_ctrl.analysis.analyzer import Analyzer
from drb_ctrl.analysis.drift.series import within_circuits
from drb_ctrl.analysis.drift.spectra import Waves, weighted_power
from drb_ctrl.analysis.tally import Tally
from drb_ctrl.core.shots import Shots
from tests.ctrl.analysis.drift_cases import (
    CHIP,
    RASTERS,
    SMALL,
    STEADY,
    duration,
    in_batches,
    one_by_one,
    steady_runs,
    step,
    swing,
    verdict,
)
from tests.synthetic import Bench, blank_design, extended

DESIGN = blank_design(4, **SMALL)
SECONDS = duration(DESIGN, 600)


def bench(seed=0, design=DESIGN, **courses):
    return Bench(CHIP, design, np.random.default_rng(seed), **courses)


def analysed(*parts, design=DESIGN):
    analyzer = Analyzer(design)
    for shots in parts:
        analyzer.add(shots)
    return analyzer.result()


def drift_under(**courses):
    return analysed(bench(**courses).raster(600)).groups[0].drift


def test_a_steady_device_seldom_raises_an_alarm_whatever_the_schedule():
    counts = {
        name: sum(drift.detected for drift in steady_runs(name, 10 if name == "reference" else 40))
        for name in STEADY
    }
    assert sum(counts.values()) <= 0.05 * 250, counts


def test_the_weighted_power_of_shuffled_shots_has_the_stated_mean():
    rng = np.random.default_rng(0)
    depths, chances = np.repeat([0, 10, 50], 4), np.repeat([0.9, 0.7, 0.4], 4)
    # Uneven times, and circuits that are measured in different parts of the run.
    edges = np.append(0, np.cumsum(rng.exponential(size=60)))
    shots = np.array([np.roll(np.arange(60) < 30, 5 * k) for k in range(12)]).astype(float)
    waves, powers = Waves.at(edges, 20), []
    for _ in range(300):
        wins = shots * (rng.random(shots.shape) < chances[:, None])
        tally = Tally(depths, shots.sum(1), wins.sum(1), wins.sum(1))
        series = within_circuits(tally, 0.25, shots, wins)
        powers.append([power.values for power in weighted_power(series, waves, np.ones(2))])
    assert np.mean(powers, axis=(0, 1)) == pytest.approx(np.full(20, 2.0), rel=0.2)


@pytest.mark.parametrize(("change", "size"), [(swing, 0.15), (step, 0.2)])
def test_the_reference_changes_are_found(change, size):
    design = blank_design(4)
    course = change(size, duration(design))
    runs = [bench(seed, design, gates=course).raster(RASTERS) for seed in range(10)]
    assert sum(verdict(design, [shots]).detected for shots in runs) >= 9


def test_a_step_is_given_with_its_time_and_the_r_on_each_side():
    drift = drift_under(gates=lambda times: 1 + 0.6 * (times > 0.3 * SECONDS))
    assert (drift.pattern, drift.moved) == ("step", ("p",))
    assert drift.step.time_s == pytest.approx(0.3 * SECONDS, abs=0.02 * SECONDS)
    for side, r in ((drift.step.before, 0.01), (drift.step.after, 0.016)):
        assert side.r_interval[0] < r < side.r_interval[1]
    assert 0.3 * SECONDS < drift.alarm_time_s < 0.5 * SECONDS


@pytest.mark.parametrize("hertz", [1.0, 50.0])
def test_an_oscillation_is_given_in_hertz(hertz):
    drift = drift_under(gates=lambda times: 1 + 0.4 * np.sin(2 * np.pi * hertz * times))
    assert drift.pattern == "oscillation"
    assert drift.frequencies_hz[0] == pytest.approx(hertz, abs=0.5 / SECONDS)


@pytest.mark.parametrize("hertz", [[1.0], [2.37], [20.1], [1.1, 3.0], [5.0, 40.0]])
def test_strong_oscillations_are_listed_once_each_without_their_side_lobes(hertz):
    sizes = (0.25, 0.1)[: len(hertz)]
    drift = drift_under(ends=lambda t: 0.7 + np.sin(2 * np.pi * np.outer(t, hertz) + 1) @ sizes)
    assert drift.frequencies_hz == pytest.approx(hertz, abs=0.5 / SECONDS)


def test_an_oscillation_keeps_its_frequency_across_a_gap():
    rig = bench(gates=lambda times: 1 + 0.4 * np.sin(2 * np.pi * 5 * times))
    first = rig.raster(300)
    rig.now += 0.5
    drift = analysed(first, rig.raster(300)).groups[0].drift
    assert drift.frequencies_hz[0] == pytest.approx(5, abs=0.15)


def test_the_band_of_r_follows_a_ramp():
    drift = drift_under(gates=lambda times: 1 + times / SECONDS)
    assert drift.pattern == "trend"
    held = [
        point.r_interval[0]
        < 0.01 * (1 + (point.start_s + point.end_s) / 2 / SECONDS)
        < point.r_interval[1]
        for point in drift.trace
    ]
    assert len(held) >= 4
    assert np.mean(held) >= 0.8
    assert drift.trace[0].r_interval[1] < drift.trace[-1].r_interval[0]


@pytest.mark.parametrize(
    ("courses", "moved"),
    [
        ({"gates": swing(0.3, SECONDS)}, ("p",)),
        ({"gates": step(3, SECONDS)}, ("p",)),
        ({"gates": step(20, SECONDS)}, ("p",)),
        ({"ends": swing(0.05, SECONDS)}, ("B",)),
        ({"ends": step(-0.6, SECONDS)}, ("B",)),
        ({"gates": step(0.4, SECONDS), "ends": step(-0.1, SECONDS)}, ("p", "B")),
    ],
)
def test_gates_are_told_from_preparation_and_readout(courses, moved):
    assert drift_under(**courses).moved == moved


@pytest.mark.parametrize("schedule", [in_batches, one_by_one])
def test_a_step_is_found_without_a_raster(schedule):
    rig = bench(gates=step(2.5, duration(DESIGN, 90)))
    assert verdict(DESIGN, schedule(rig)).detected


def test_only_the_group_that_drifts_is_blamed():
    design = blank_design(4, **SMALL, groups=2)
    steady, moving = (bench(0, design, gates=step(size, SECONDS)).raster(600) for size in (0, 1))
    bits = np.hstack([steady.bits[:, :4], moving.bits[:, 4:]])
    result = analysed(Shots(steady.circuits, steady.times, bits), design=design)
    assert [group.drift.detected for group in result.groups] == [False, True]
    assert [notice.code for notice in result.groups[1].warnings].count("drift") == 1


def test_the_live_result_carries_the_alarm_from_when_it_goes_off():
    rig, analyzer, seen = bench(gates=step(1, SECONDS)), Analyzer(DESIGN), []
    for _ in range(20):
        analyzer.add(rig.raster(30))
        seen.append(analyzer.live().drifted)
    assert seen == sorted(seen)
    assert seen.index(True) in (10, 11)


def test_a_long_pause_is_not_device_time():
    rig = bench()
    first = rig.raster(300)
    rig.now += 3600
    assert analysed(first, rig.raster(300)).device_time_s == pytest.approx(SECONDS, rel=1e-3)


@pytest.mark.parametrize("protocol", ["direct", "mirror"])
def test_the_result_does_not_depend_on_chunks_or_on_when_circuits_were_added(protocol):
    design = blank_design(4, **SMALL, protocol=protocol)
    rig, larger = bench(1, design, gates=step(1, 0.8)), extended(design, {32: 10})
    live = Analyzer(design)
    parts = [rig.raster(40)]
    rig.extend(larger)
    parts.append(rig.raster(100))
    for shots in parts:
        for rows in np.split(np.arange(len(shots.times)), [1, 2, 255, 256, 1000, 1777]):
            live.add(Shots(shots.circuits[rows], shots.times[rows], shots.bits[rows]))
        live.extend(larger)
    assert live.result() == analysed(*parts, design=larger)


def test_memory_does_not_grow_with_the_run():
    rig, analyzer, sizes = bench(), Analyzer(DESIGN), []
    for rasters in (50, 5000):
        analyzer.add(rig.raster(rasters))
        kept = (analyzer.recorder.time_bins, analyzer.recorder.alarm, analyzer.recorder.clock)
        sizes.append(len(pickle.dumps(kept)))
    assert sizes[1] == pytest.approx(sizes[0], abs=100)
