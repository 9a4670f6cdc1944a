"""Every figure says what it is an error of, and comparisons say how designs differ."""

import csv
import re
import shutil

import pytest

import drb_ctrl
from drb_ctrl.cli.results import show
from drb_schemas.errors import InputError
from drb_schemas.experiment import Experiment
from drb_schemas.results import Comparison
from tests.support import ROOT, make_device

DEVICE = make_device(4, errors={"gates": {"cz": 0.022, "sx": 0.001, "x": 0.001}})
PULSES = 20 / 24
"""Of the 24 Cliffords, four are Z rotations."""


def counted(design):
    """The result of counts that fall with depth."""
    counts = []
    for row in design.circuits:
        lost, other = 1 + row.depth // 10, row.target.translate({48: 49, 49: 48})
        counts.append({row.target: 100 - lost, other: lost})
    return drb_ctrl.analyze(design.folder, counts=counts, bit_order="left", error_map=False)


@pytest.fixture
def measured(designed):
    def measure(**settings):
        usual = {"qubits": "Q0,Q1", "depths": [0, 100, 300], "circuits": 6}
        return counted(designed(DEVICE, **usual | settings))

    return measure


@pytest.mark.parametrize(
    ("settings", "held"),
    [
        ({}, [(0.25, 1.5 * PULSES)]),
        ({"layers": "two-step", "density": 0.5}, [(0.5, 2 * PULSES)]),
        ({"one_qubit_gates": "sx,rz(pi/2)"}, [(0.25, 0.75)]),
        ({"qubits": [["Q3"], ["Q1", "Q0"]]}, [(0, PULSES), (0.25, 1.5 * PULSES)]),
    ],
)
def test_results_and_plans_give_the_gates_in_a_mean_layer(measured, settings, held):
    plan = drb_ctrl.plan(DEVICE, Experiment(**{"qubits": "Q0,Q1"} | settings))
    for groups in (measured(**settings).groups, plan.groups):
        found = [(g.two_qubit_gates_per_layer, g.pulses_per_layer) for g in groups]
        assert found == [pytest.approx(own, rel=0.08) for own in held]


def test_counts_are_analysed_without_the_programs(designed):
    design = designed(DEVICE, qubits="Q0,Q1", depths=[0, 100, 300])
    shutil.rmtree(design.folder / "qasm")
    (group,) = counted(design).groups
    assert group.r > 0
    assert group.pulses_per_layer is None


def test_an_export_says_what_its_errors_are_of(measured, tmp_path):
    drb_ctrl.export_result(measured(), tmp_path / "r.csv")
    (row,) = csv.DictReader((tmp_path / "r.csv").read_text("utf-8-sig").splitlines())
    assert row["error_per"] == "layer"
    assert float(row["pulses_per_layer"]) == pytest.approx(1.5 * PULSES, rel=0.08)


@pytest.mark.parametrize(
    ("settings", "names"),
    [
        ({"seed": 2, "depths": [0, 50, 200]}, []),
        ({"qubits": "Q1,Q0"}, []),
        ({"qubits": "Q2,Q3"}, ["qubits"]),
        ({"qubits": "Q0,Q1,Q2"}, ["qubits", "width", "mean layer"]),
        ({"density": 0.8}, ["density", "mean layer"]),
        ({"layers": "two-step"}, ["layers", "mean layer"]),
        ({"one_qubit_gates": "sx,rz(pi/2)"}, ["one_qubit_gates", "mean layer"]),
        ({"protocol": "binary"}, ["protocol"]),
        ({"qubits": [["Q0", "Q1"], ["Q3"]]}, ["groups"]),
    ],
)
def test_a_comparison_names_what_differs_in_the_designs(measured, settings, names):
    found = drb_ctrl.compare(measured(), measured(**settings))
    assert [line.partition(":")[0] for line in found.design_differences] == names


def test_runs_of_other_qubits_are_not_called_alike_under_one_name(measured, drb, tmp_path):
    paths = [tmp_path / "first.json", tmp_path / "second.json"]
    for qubits, path in zip(("Q0,Q1", "Q2,Q3"), paths, strict=True):
        drb_ctrl.save(measured(qubits=qubits), path)
    text = drb("compare", *paths)[1]
    assert text.startswith("The designs differ")
    assert "qubits: Q0,Q1 in the first, Q2,Q3 in the second" in text
    assert "\nQ0,Q1 against Q2,Q3\n" in text
    assert "do not differ" not in text
    with pytest.raises(InputError, match="other qubits, Q0,Q1 and Q2,Q3"):
        drb_ctrl.separate(paths)


def test_a_comparison_repeats_what_speaks_against_either_r(measured):
    (group,) = drb_ctrl.compare(measured(), measured(circuits=2)).groups
    (message,) = (own.message for own in group.warnings if own.code == "too-few-circuits")
    assert message.startswith("In the second run")


def test_a_stored_comparison_of_version_2_opens():
    stored = drb_ctrl.load(Comparison, ROOT / "tests/formats/v2/comparison.json")
    assert stored.groups[0].second_qubits == ("Q2", "Q3")
    assert stored.design_differences == ("qubits: Q0,Q1 in the first, Q2,Q3 in the second",)


HOLDS = r"0\.2\d* two-qubit gates and 1\.[23] one-qubit pulses"


def test_the_terminal_and_the_report_never_give_a_layers_error_as_a_gates(measured, capsys):
    result = measured()
    show(result, as_json=False)
    text, page = capsys.readouterr().out, result._repr_html_()
    assert re.search(r"average gate infidelity \S+ \[.*\] per layer", text)
    assert "Average infidelity per layer" in page
    assert "Average gate infidelity" not in page
    for shown in (text, page):
        assert re.search(f"A mean layer holds {HOLDS}", shown)


def test_a_check_says_what_its_errors_are_of(tmp_path):
    drb_ctrl.save(DEVICE, tmp_path / "device.yaml")
    design = {"depths": [0, 100], "circuits": 20, "seed": 1}
    spec = {
        "device": str(tmp_path / "device.yaml"),
        "backend": "stabilizer",
        "out": str(tmp_path / "out"),
        "checks": [{"name": "edge", "qubits": "Q0,Q1", "max_r": 0.05, "design": design}],
    }
    result = drb_ctrl.check(drb_ctrl.CheckSpec(**spec))
    assert re.search(f"per layer of {HOLDS}, limit 0.05", result.status)
    assert re.search(f"A mean layer holds {HOLDS}", result._repr_html_())
    assert "drb_group_pulses_per_layer{" in (tmp_path / "out/metrics.prom").read_text()
