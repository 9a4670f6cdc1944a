import json

import numpy as np
import pytest

import drb_ctrl
from drb_ctrl.analysis.analyzer import Analyzer
from drb_schemas.errors import InputError
from tests.synthetic import Bench, Chip, blank_design

GATE, REST = 0.01, 0.004


def result(r, rng, gates=None, groups=1, **settings):
    design = blank_design(4, (0, 16, 64), 10, groups=groups, **settings)
    analyzer = Analyzer(design)
    Bench(Chip(4, r), design, rng).count(np.full(30, 100), analyzer)
    found = analyzer.live()
    layers = {"two_qubit_gates_per_layer": gates, "twirls_between_pair_gates": True}
    known = (g.model_copy(update=layers) for g in found.groups)
    return found.model_copy(update={"groups": tuple(known)})


def at_densities(rng, counts, power=1):
    return [result(1 - (1 - REST) * (1 - GATE) ** m**power, rng, m) for m in counts]


def test_like_runs_differ_about_one_time_in_twenty():
    rng = np.random.default_rng(0)
    verdicts = [drb_ctrl.compare(result(0.01, rng), result(0.01, rng)).differ for _ in range(100)]
    assert 1 <= sum(verdicts) <= 10


def test_a_real_change_is_found_with_its_size():
    rng = np.random.default_rng(0)
    comparison = drb_ctrl.compare(result(0.01, rng, groups=2), result(0.015, rng, groups=2))
    assert comparison.differ
    for group in comparison.groups:
        assert 0 < group.change.interval[0] < 0.005 < group.change.interval[1]


def test_the_split_by_density_has_intervals_that_hold():
    rng, held = np.random.default_rng(0), []
    for _ in range(60):
        (budget,) = drb_ctrl.separate(at_densities(rng, (0.25, 1.5))).groups
        gate, rest = budget.two_qubit_gate.interval, budget.rest.interval
        held += [gate[0] < GATE < gate[1] < 1.5 * GATE, rest[0] < REST < rest[1]]
    assert np.mean(held) >= 0.9


def test_an_error_that_is_not_linear_in_the_gates_is_named():
    (budget,) = drb_ctrl.separate(at_densities(np.random.default_rng(0), (0, 1, 2), 2)).groups
    assert [notice.code for notice in budget.warnings] == ["not-linear"]


def test_runs_that_cannot_answer_the_question_are_refused():
    rng = np.random.default_rng(0)
    with pytest.raises(InputError, match="another `density`"):
        drb_ctrl.separate(at_densities(rng, (0.5, 0.52)))
    with pytest.raises(InputError, match="per Clifford, not per layer"):
        drb_ctrl.compare(result(0.01, rng), result(0.01, rng, protocol="clifford"))


def test_the_command_compares_saved_results(drb, tmp_path):
    paths = [tmp_path / "first.json", tmp_path / "second.json"]
    for run, path in zip(at_densities(np.random.default_rng(0), (0.25, 1.5)), paths, strict=True):
        drb_ctrl.save(run, path)
    assert "The runs differ" in drb("compare", *paths)[1]
    assert json.loads(drb("compare", *paths, "--json")[1])["differ"] is True
    assert "each two-qubit gate adds 0.0" in drb("compare", *paths, "--by-density")[1]
    assert drb("compare", paths[0])[0] == 2
