"""B watches preparation and readout, which r does not see."""

import numpy as np
import pytest

import drb_ctrl
from drb_ctrl.analysis.analyzer import Analyzer
from drb_ctrl.checks import readout
from drb_ctrl.checks.plans import plan_check
from drb_schemas.checks import Check
from drb_schemas.errors import InputError
from tests.ctrl.checks.support import DEVICE, metric, outcome, record, write_spec
from tests.synthetic import Bench, Chip, blank_design

QUBITS = {"name": "qubits", "qubits": "every-qubit", "max_r": 0.01}
EDGE = ("Q0", "Q1")


def check(folder, error, seed, **keys):
    """A round with this readout error on Q1, and 2 % on the others."""
    noise = drb_ctrl.Noise(gates={"sx": 0.001}, readout={"default": 0.02, "Q1": error})
    checks = [QUBITS | {"design": {"seed": seed}} | keys]
    with drb_ctrl.serve(drb_ctrl.Device(**DEVICE), noise=noise, seed=seed) as server:
        return drb_ctrl.check(write_spec(folder, checks, controller=server.endpoint))


def test_a_readout_that_goes_from_2_to_15_percent_is_flagged_everywhere(tmp_path, drb):
    results = [check(tmp_path, error, k) for k, error in enumerate([0.02] * 3 + [0.15] * 2)]
    flags = [[group.B_change for group in result.checks[0].groups] for result in results]
    assert flags == [[None] * 3] * 3 + [[None, "worse", None]] * 2
    assert results[-1].exit_code == 0
    assert "Q1 (B worse: preparation or readout)" in results[-1].status
    # One qubit succeeds with 1 − e, and A is ½.
    assert metric(tmp_path, "drb_group_b") == pytest.approx([0.48, 0.35, 0.48], abs=0.05)
    assert metric(tmp_path, "drb_group_baseline_b") == pytest.approx([0.48] * 3, abs=0.02)
    assert metric(tmp_path, "drb_group_b_change") == [0, 1, 0]
    history = drb_ctrl.history(tmp_path / "lab.json")
    worst = history.checks[0].by_concern[0]
    assert (worst.name, worst.B_changed_since) == ("Q1", results[3].start_time)
    assert list(worst.B) == [result.checks[0].groups[1].B for result in results]
    assert "B worse since" in drb("history", tmp_path / "lab.json")[1]
    (panel,) = [axes for axes in drb_ctrl.plot_history(history).axes if axes.get_ylabel() == "B"]
    assert tuple(panel.lines[0].get_ydata()) == worst.B


def test_a_limit_on_b_decides_the_verdict_of_the_groups_that_have_one(tmp_path):
    result = check(tmp_path, 0.15, 1, min_B={"Q0": 0.42, "q1": "42%"})
    verdicts = [(group.verdict, group.min_B) for group in result.checks[0].groups]
    assert verdicts == [("in-spec", 0.42), ("out-of-spec", 0.42), ("in-spec", None)]
    assert result.status.startswith("OUT OF SPEC: qubits Q1 B = 0.3")
    assert metric(tmp_path, "drb_group_min_b") == [0.42, 0.42]
    assert drb_ctrl.history(tmp_path / "lab.json").checks[0].groups[1].min_B == (0.42,)


@pytest.mark.parametrize(
    ("limit", "said"), [(0.9, "B of Q0 is 0.5"), ({"Q7": 0.4}, "not a group of this check")]
)
def test_a_limit_on_b_that_cannot_be_meant_is_refused(limit, said):
    with pytest.raises(InputError, match=f"min_B: .*{said}"):
        plan_check(drb_ctrl.Device(**DEVICE), Check(**QUBITS, min_B=limit), "spec")


def test_b_forms_its_own_baseline_where_that_of_r_is_already_full(tmp_path):
    levels = [None] * 30 + [0.7] * 30 + [0.5] * 3 + [0.7] * 3
    rounds = [outcome({EDGE: 0.002}, A=0.25, B=b, B_standard_error=b and 0.01) for b in levels]
    groups = [own.groups[0] for own in record(tmp_path, rounds)]
    assert [group.B_change for group in groups] == [None] * 60 + ["worse"] * 3 + [None] * 3
    assert {group.change for group in groups} == {None}
    assert groups[-1].baseline_B == pytest.approx(0.7)


@pytest.mark.parametrize("depths", [(0, 2, 8, 32, 128), (32, 64, 128)])
def test_the_error_of_b_is_no_less_than_its_scatter(depths):
    design, rng, groups = blank_design(2, depths, 20), np.random.default_rng(1), []
    for _ in range(60):
        analyzer = Analyzer(design)
        analyzer.add(Bench(Chip(2, 0.005), design, rng).raster(8))
        groups.append(analyzer.live().groups[0])
    error = np.mean([readout.b_standard_error(group) for group in groups])
    assert 0.9 < error / np.std([group.B for group in groups]) < 2.5
