"""Pick-up from the mains, and the mean of an r that moves."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from drb_ctrl.analysis.analyzer import Analyzer
from drb_ctrl.analysis.drift.steps import _chance_of_any
from drb_ctrl.core.shots import Shots
from tests.ctrl.analysis.drift_cases import CHIP, SMALL, duration, verdict
from tests.synthetic import Bench, blank_design

DESIGN = blank_design(4, **SMALL, reset_s=1e-3)
"""A raster takes 50 ms, so no circuit is sampled fast enough for 50 Hz."""
RASTERS = 400
SECONDS = duration(DESIGN, RASTERS)


def shots_under(course, seed=0):
    return Bench(CHIP, DESIGN, np.random.default_rng(seed), gates=course).raster(RASTERS)


def analysed(*parts):
    analyzer = Analyzer(DESIGN)
    for shots in parts:
        analyzer.add(shots)
    return analyzer.result().groups[0]


def hum(hertz, size=0.5):
    return lambda times: 1 + size * np.sin(2 * np.pi * hertz * times)


@pytest.mark.parametrize(("hertz", "mains"), [(50, 50), (60, 60), (100, 50), (180, 60)])
def test_pick_up_is_given_at_its_own_frequency_and_never_as_an_alias(hertz, mains):
    group = analysed(shots_under(hum(hertz)))
    drift = group.drift
    assert (drift.mains_hz, drift.pattern, drift.moved) == (mains, "oscillation", ("p",))
    assert drift.frequencies_hz[0] == hertz
    # A score is not linear in r, so it has overtones too.
    assert all(f % hertz == 0 for own in (drift, *drift.tests) for f in own.frequencies_hz)
    assert any(f"{mains} Hz mains" in notice.message for notice in group.warnings)


def test_mains_that_run_slow_are_found_though_a_whole_cycle_slips():
    assert verdict(DESIGN, [shots_under(hum(50 - 1 / SECONDS))]).frequencies_hz == (50,)


@pytest.mark.parametrize("hertz", [0.3, 5.6])
def test_a_slow_oscillation_is_not_taken_for_the_mains(hertz):
    drift = verdict(DESIGN, [shots_under(hum(hertz))])
    assert drift.mains_hz is None
    assert drift.frequencies_hz[0] == pytest.approx(hertz, abs=0.5 / SECONDS)


def test_a_stronger_oscillation_is_listed_beside_the_mains():
    drift = verdict(DESIGN, [shots_under(lambda t: hum(2, 0.6)(t) + hum(60, 0.25)(t) - 1)])
    assert drift.frequencies_hz == pytest.approx([2, 60], abs=0.5 / SECONDS)


def test_shots_that_are_triggered_on_the_line_raise_no_alarm():
    alarms = 0
    for seed in range(20):
        shots = Bench(CHIP, DESIGN, np.random.default_rng(seed)).raster(60)
        times = 0.001 + 0.01 * np.arange(len(shots.times))
        drift = verdict(DESIGN, [Shots(shots.circuits, times, shots.bits)])
        alarms += next(test.detected for test in drift.tests if test.name == "mains")
    assert alarms == 0


def test_stretches_do_not_depend_on_how_the_shots_arrive():
    shots = shots_under(hum(50.03))
    chunks = np.array_split(np.arange(len(shots.times)), 37)
    parts = [Shots(shots.circuits[rows], shots.times[rows], shots.bits[rows]) for rows in chunks]
    assert analysed(*parts) == analysed(shots)


def jumps(count):
    """Between 1 and 5 times r, half the time at each."""
    return lambda times: 1 + 4 * (np.floor(count * times / SECONDS + 0.37) % 2)


@pytest.mark.parametrize("course", [jumps(2), jumps(10), jumps(120)])
def test_an_r_that_jumps_between_two_levels_is_given_its_mean(course):
    group, mean = analysed(shots_under(course)), 3 * CHIP.r
    assert group.r_interval[1] < 0.9 * mean
    assert group.drift.mean_r.value == pytest.approx(mean, rel=0.08)
    assert any("The mean of r(t) is 0.0" in notice.message for notice in group.warnings)


def test_an_r_that_follows_the_mains_is_given_its_mean():
    group = analysed(shots_under(lambda times: 3 * hum(50, 0.8)(times)))
    low, high = group.drift.mean_r.interval
    assert group.r_interval[1] < low < 3 * CHIP.r < high


def test_a_steady_device_gets_no_mean():
    assert analysed(shots_under(hum(50, 0))).drift.mean_r is None


def test_the_bound_on_a_chain_of_scores_holds_and_is_tighter_than_their_sum():
    steps = np.abs(np.subtract.outer(np.arange(4), np.arange(4)))
    inside = multivariate_normal(cov=0.9**steps, seed=0).cdf([2.5] * 4, lower_limit=[-2.5] * 4)
    (bound,) = _chance_of_any(np.array([2.5]), np.full((1, 3), 0.9))
    assert 1 - inside < bound < 1.1 * (1 - inside) < 4 * 0.01242
