"""Format 2 records what the protocol says of itself. Files of format 1 get that on opening."""

import json
import shutil

import pytest

import drb_ctrl
from drb_ctrl.circuits.builder import Builder
from drb_ctrl.core.design import read_design
from drb_schemas.errors import InputError
from drb_schemas.files import save
from drb_schemas.plans import Plan
from drb_schemas.results import Result
from tests.support import ROOT, make_device

V1, V2 = ROOT / "tests/formats/v1", ROOT / "tests/formats/v2"
PAIRS = [["Q0", "Q1"], ["Q2", "Q3"]]


def edited(folder, change):
    """Applies `change` to the data in a folder's design.json."""
    record = json.loads((folder / "design.json").read_text("utf-8"))
    change(record)
    (folder / "design.json").write_text(json.dumps(record), "utf-8")
    return folder


def as_version_1(record):
    record["format_version"] = 1
    del record["description"]


@pytest.mark.parametrize("crosstalk", [False, True])
@pytest.mark.parametrize(
    "settings",
    [{"protocol": name} for name in ("direct", "clifford", "binary", "mirror")]
    + [{"protocol": "clifford", "interleave": "cz"}],
    ids=str,
)
def test_a_version_1_design_gets_its_protocols_own_description(settings, crosstalk, tmp_path):
    experiment = drb_ctrl.Experiment(
        **settings, qubits=PAIRS, crosstalk=crosstalk, depths=[0], circuits=1
    )
    drb_ctrl.design(make_device(), tmp_path, experiment)
    migrated = read_design(edited(tmp_path, as_version_1))
    assert migrated.description == Builder(make_device(), experiment).description


def test_a_version_1_result_and_plan_get_their_title_and_unit():
    result = drb_ctrl.load(Result, V1 / "result.json").protocol_description
    plan = drb_ctrl.load(Plan, V1 / "plan.json").protocol_description
    assert (result.title, result.depth_unit) == ("Clifford RB", "Clifford")
    assert (plan.title, plan.depth_unit) == ("direct RB", "layer")


@pytest.mark.parametrize("suffix", [".json", ".yaml"])
def test_a_migrated_result_is_saved_as_version_2(suffix, tmp_path):
    result = drb_ctrl.load(Result, V1 / "result.json")
    save(result, tmp_path / f"result{suffix}")
    assert result.format_version == 2
    assert drb_ctrl.load(Result, tmp_path / f"result{suffix}") == result


def test_a_version_2_design_opens_whole():
    design = read_design(V2 / "design")
    assert [(curve.qubits, curve.variant) for curve in design.curves] == [
        ((qubit,), decay) for qubit in ("Q0", "Q1") for decay in ("main", "interleaved", "alone")
    ]
    counts = {row.circuit: {row.target: 10} for row in design.circuits}
    result = drb_ctrl.analyze(V2 / "design", counts=counts, bit_order="left")
    assert result.protocol_description.depth_unit == "Clifford"
    for group in result.groups:
        assert list(group.decays) == ["main", "interleaved", "alone"]
        assert {point.mean for decay in group.decays.values() for point in decay.depths} == {1}


@pytest.mark.parametrize("model", [Result, Plan])
def test_a_version_2_document_keeps_every_value(model):
    path = V2 / f"{model.__name__.lower()}.json"
    loaded = drb_ctrl.load(model, path).model_dump(mode="json", exclude_unset=True)
    assert loaded == json.loads(path.read_text("utf-8"))


def undescribed(record):
    as_version_1(record)
    record["experiment"]["protocol"] = "later"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda record: record.update(format_version=3), "newer than this release"),
        (undescribed, 'description: is missing, and "later" RB needs it'),
        (lambda record: record["description"]["protocol"].update(statistic="x"), 'score "x"'),
        (lambda record: record["description"].update(estimates=["x"]), 'estimate "x"'),
        (lambda record: record["description"].update(groups=[["Q0"], ["Q7"]]), '"Q7" is not'),
        (lambda record: record["description"]["variants"].pop(0), "variants: "),
        (lambda record: record["description"]["variants"][2].update(decay="Alone"), "decay: "),
        (lambda record: record["description"]["variants"][2].update(groups=[5]), "variants: "),
    ],
)
def test_a_description_that_cannot_be_followed_is_refused(change, message, tmp_path):
    counts = {row.circuit: {row.target: 10} for row in read_design(V2 / "design").circuits}
    folder = edited(shutil.copytree(V2 / "design", tmp_path / "design"), change)
    with pytest.raises(InputError, match=message):
        drb_ctrl.analyze(folder, counts=counts, bit_order="left")
