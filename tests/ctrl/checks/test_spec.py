import itertools
import json

import pytest

from drb_ctrl.checks.groups import schedule
from drb_ctrl.checks.plans import plan_check
from drb_schemas.base import parse
from drb_schemas.checks import Check, CheckSpec
from drb_schemas.errors import InputError
from drb_schemas.files import load
from tests.support import grid_edges, make_device

SPEC = """device: chip.yaml
controller: tcp://127.0.0.1:5555
checks:
  - {name: Kühlung, qubits: every-edge, max_r: {default: 0.01, Q0-Q1: 2x}, max_time: 90}
"""


def planned(device=None, **check):
    check = parse(Check, {"name": "a", "qubits": "every-edge", "max_r": 0.01} | check, "spec")
    return plan_check(device or make_device(4), check, "spec")


def limits(plan):
    pairs = (zip(run.experiment.qubits, run.limits, strict=True) for run in plan.runs)
    return {"-".join(qubits): limit for qubits, limit in itertools.chain(*pairs)}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_spec_reads_the_same_however_it_was_typed_and_saved(tmp_path, encoding):
    typed = SPEC.replace("every-edge", "Every Edge").replace("max_r", "MAX-R").replace("2x", "2 X")
    typed = typed.replace("0.01", "1 %").replace("90", "1.5 min").replace("\n", "\r\n")
    (tmp_path / "clean.yaml").write_text(SPEC, encoding="utf-8")
    (tmp_path / "typed.yaml").write_bytes(typed.encode(encoding))
    assert load(CheckSpec, tmp_path / "typed.yaml") == load(CheckSpec, tmp_path / "clean.yaml")


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"controller": None}, 'Add "controller"'),
        ({"noise": "n.yaml"}, "noise: is for a simulator"),
        ({"key": "k"}, "go together"),
        ({"retention": 30}, "as in 30d"),
        ({"checks": []}, "checks: "),
        ({"checks": [{"name": n, "qubits": "Q0", "max_r": 0.1} for n in "aA"]}, r"\[1\].name"),
    ],
)
def test_a_faulty_spec_is_named_with_its_place(change, said):
    spec = {"device": "d", "controller": "1", "checks": [{"name": 1, "qubits": 0, "max_r": 0.1}]}
    assert parse(CheckSpec, spec, "spec").checks[0].qubits == (("0",),)
    with pytest.raises(InputError, match=said):
        parse(CheckSpec, json.loads(json.dumps(spec | change)), "spec")


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"max_r": 1}, "max_r: .* not between 0 and 1"),
        ({"max_r": "nan"}, "not understood"),
        ({"max_r": "0x"}, "never be met"),
        ({"max_r": "2x"}, "needs error rates for Q"),
        ({"max_r": {"Q0-Q1": 0.01}}, "no limit for"),
        ({"max_r": {"default": 0.01, "Q0-Q2": 0.01}}, '"Q0-Q2" is not a group'),
        ({"max_r": {"default": 0.01, "Q0-Q1": 0.01, "q1,q0": 0.02}}, "given twice"),
        ({"qubits": ["Q0", "Q9"]}, '"Q9" is not one of the qubits'),
        ({"qubits": ["Q0", "Q2"]}, "not connected"),
        ({"qubits": [["Q0", "Q1"], ["Q1", "Q0"]]}, "listed twice"),
        ({"qubits": []}, "names no qubits"),
        ({"qubits": [["Q0"], []]}, "qubits"),
        ({"qubits": "every-egde"}, 'Did you mean "every-edge"'),
        ({"name": "two\nlines"}, "one line"),
        ({"depths": [0, 1]}, 'belongs under "design"'),
        ({"design": {"circuits": 2}}, "design.circuits: 2 is too few"),
        ({"design": {"depths": [4]}}, "2 depths or more"),
        ({"design": {"crosstalk": True}}, "no part in a verdict"),
        ({"design": {"protocol": "drect"}}, 'Did you mean "direct"'),
    ],
)
def test_a_faulty_check_is_refused_before_any_shot(change, said):
    with pytest.raises(InputError, match=f"^spec.*{said}"):
        planned(**change)


def test_each_group_gets_its_own_limit_in_either_order_and_any_case():
    plan = planned(max_r={"Default": "1%", "q2-q1": "2%"})
    assert limits(plan) == {"Q0-Q1": 0.01, "Q1-Q2": 0.02, "Q2-Q3": 0.01}


def test_a_multiple_is_of_the_error_that_the_device_file_predicts():
    device = make_device(3, errors={"gates": {"cz": {"Q0-Q1": 0.004, "Q1-Q2": 0.02}}})
    plan = planned(device, max_r="1.5x", design={"density": 0.5})
    assert limits(plan) == pytest.approx({"Q0-Q1": 0.003, "Q1-Q2": 0.015}, rel=0.01)


@pytest.mark.parametrize(("limit", "deepest"), [(0.001, 2048), (0.01, 256), (0.5, 16)])
def test_default_depths_reach_to_about_two_over_the_limit(limit, deepest):
    depths = planned(max_r=limit).runs[0].experiment.depths
    assert (depths[0], depths[-1]) == (0, deepest)


def test_a_time_budget_is_shared_among_the_runs():
    plan = planned(max_time="1m")
    assert (len(plan.runs), plan.max_time, plan.shots) == (2, 30, None)


# The fewest runs possible is the graph's chromatic index.
@pytest.mark.parametrize(
    ("qubits", "edges", "fewest"),
    [
        (2, "line", 1),
        (9, "line", 2),
        (6, "ring", 2),
        (5, "ring", 3),
        (20, grid_edges(4, 5), 4),
        (5, "all", 5),
        (8, "all", 7),
        (12, "all", 11),
    ],
)
def test_every_edge_is_checked_once_in_the_fewest_runs_possible(qubits, edges, fewest):
    device = make_device(qubits, edges)
    runs = schedule(device, "every-edge")
    assert len(runs) == fewest
    assert sorted(map(sorted, itertools.chain(*runs))) == sorted(map(sorted, device.edges))
    assert all(len(set(itertools.chain(*run))) == 2 * len(run) for run in runs)


@pytest.mark.parametrize("qubits", ["every-edge", (("Q0", "Q1"), ("Q2", "Q3"), ("Q1", "Q2"))])
def test_exclusive_and_overlapping_edges_never_share_a_run(qubits):
    device = make_device(4, exclusive_edges=[[["Q0", "Q1"], ["Q2", "Q3"]]])
    assert [len(run) for run in schedule(device, qubits)] == [1, 1, 1]


def test_every_qubit_is_one_run():
    assert schedule(make_device(3), "every-qubit") == [[("Q0",), ("Q1",), ("Q2",)]]


def test_bare_numbers_name_the_same_qubits_in_a_checks_groups_and_limits():
    device = make_device(["Q1", "Q2", "Q3", "anc"])
    assert limits(planned(device, qubits="1,2", max_r={"2-1": 0.02})) == {"Q1-Q2": 0.02}
    with pytest.raises(InputError, match="given twice"):
        planned(device, qubits="1,2", max_r={"Q1-Q2": 0.01, "1-2": 0.02})
