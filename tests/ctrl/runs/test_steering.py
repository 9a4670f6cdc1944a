import numpy as np
import pytest

from drb_ctrl.analysis.analyzer import Analyzer
from drb_ctrl.runs import steering
from drb_schemas.errors import InputError
from drb_schemas.goal import Goal
from tests.ctrl.analysis.drift_cases import SMALL, step
from tests.ctrl.analysis.fit_cases import FOUR, stopped_runs
from tests.synthetic import Bench, Chip, automatic, blank_design, line, steer

DESIGN = blank_design(4, **SMALL)


def finish(chip, design, goal, *, timed=False, **courses):
    bench = Bench(chip, design, np.random.default_rng(0), **courses)
    analyzer, reason = steer(bench, goal, timed=timed)
    return analyzer.result(stopped=reason), bench


def half_width(decay):
    return (decay.r_interval[1] - decay.r_interval[0]) / 2 / decay.r


def test_a_plain_run_takes_exactly_its_shots():
    result, _ = finish(FOUR, DESIGN, Goal(shots=37), timed=True)
    assert (result.stopped, result.shots) == ("shots", 37 * 50)


def test_a_run_stops_soon_after_it_reaches_the_precision():
    result, _ = finish(FOUR, blank_design(4), Goal(precision="5%"))
    assert result.stopped == "precision"
    assert 0.042 < half_width(result.groups[0]) <= 0.05


def test_every_group_must_reach_the_precision():
    result, _ = finish(FOUR, blank_design(4, groups=3), Goal(precision=0.08))
    assert max(map(half_width, result.groups)) <= 0.08


@pytest.mark.parametrize("auto", [False, True])
def test_stopping_early_keeps_the_coverage(auto):
    held, reached, _ = stopped_runs(FOUR, 0.12, 80, auto=auto).mean(axis=0)
    assert held >= 0.9
    assert reached == 1


def test_it_says_when_only_more_circuits_would_help():
    result, _ = finish(Chip(4, 0.01, scatter="coherent"), DESIGN, Goal(precision=0.02))
    assert result.stopped == "more-circuits-needed"
    assert "raise `circuits`" in result.groups[0].warnings[-1].message
    assert result.shots < 50 * 200


def test_automatic_depths_add_circuits_where_scatter_is_the_limit():
    result, bench = finish(Chip(4, 0.01, scatter="coherent"), *automatic(4, precision=0.1))
    assert result.stopped == "precision"
    assert len(bench.depths) > 200


@pytest.mark.parametrize("r", [1e-4, 0.01, 0.3])
def test_automatic_depths_come_close_to_the_best_design_for_a_known_r(r):
    chip = Chip(2, r, 0.98, "none")
    # The best design has two depths, whose shots go as their noise over the root of their cost.
    depths = np.arange(20_000)
    signal = 0.75 * 0.98 * np.exp(-chip.rate * depths).clip(1e-9)
    efforts = np.sqrt((0.25 + signal) * (0.75 - signal) * (101e-6 + 160e-9 * depths)) / signal
    lengths = np.expm1(chip.rate) * depths[1:]
    best = np.min((efforts[0] + efforts[1:]) / lengths * 1.96 / 0.05) ** 2
    held, reached, seconds = stopped_runs(chip, 0.05, 3, auto=True).mean(axis=0)
    assert (reached, held > 0.5) == (1, True)
    assert 0.8 * best < seconds < 2 * best


def test_automatic_depths_are_even_for_mirror_rb():
    _, bench = finish(Chip(2, 0.1), *automatic(2, protocol="mirror", precision=0.1), timed=True)
    assert set(bench.depths % 2) == {0}


def test_automatic_depths_halve_the_device_time_of_the_papers_design():
    fixed, auto = (np.median(stopped_runs(FOUR, 0.05, 5, auto=x)[:, 2]) for x in (False, True))
    assert fixed > 2 * auto


@pytest.mark.parametrize("auto", [False, True])
def test_a_dead_chip_is_given_up(auto):
    plan = automatic(4, precision=0.05) if auto else (DESIGN, Goal(precision=0.05))
    result, _ = finish(Chip(4, 0.01, 1e-9, "none"), *plan)
    assert (result.stopped, result.groups[0].r) == ("no-decay", None)


@pytest.mark.parametrize("auto", [False, True])
@pytest.mark.parametrize("precision", [None, 0.01])
def test_the_time_limit_is_used_but_not_passed(auto, precision):
    stops = {"precision": precision, "max_time": "400 ms"}
    result, bench = finish(
        FOUR, *(automatic(4, **stops) if auto else (DESIGN, Goal(**stops))), timed=True
    )
    assert result.stopped == "time"
    assert 0.37 < bench.now <= 0.402


def test_the_clients_own_clock_also_ends_a_run():
    analyzer, goal = Analyzer(DESIGN), Goal(max_time=60)
    analyzer.add(Bench(FOUR, DESIGN, np.random.default_rng(0)).raster(2))
    assert isinstance(steering.decide(goal, DESIGN, analyzer, elapsed=59), steering.Take)
    assert steering.decide(goal, DESIGN, analyzer, elapsed=60) == steering.Stop("time")


@pytest.mark.parametrize("stop", [False, True])
def test_drift_stops_a_run_only_if_asked_to(stop):
    goal = Goal(shots=600, stop_on_drift=stop)
    result, bench = finish(FOUR, DESIGN, goal, timed=True, gates=step(1, 2.0))
    assert result.drifted
    assert result.stopped == ("drift" if stop else "shots")
    assert (1.0 < bench.now < 1.4) == stop


@pytest.mark.parametrize("stops", [{"precision": "5"}, {"max_time": "soon"}, {"shots": 0}])
def test_a_senseless_goal_is_refused_by_name(stops):
    with pytest.raises(InputError, match=next(iter(stops))):
        steering.start(line(2), None, **stops)
