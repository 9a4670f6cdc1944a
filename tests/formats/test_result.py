"""Results, comparisons and exported counts of format 1 open whole."""

import json

import pytest

import drb_ctrl
from drb_schemas.results import Comparison, Result, Separation
from tests.support import ROOT

V1 = ROOT / "tests/formats/v1"


@pytest.mark.parametrize("model", [Result, Comparison, Separation])
def test_a_saved_document_keeps_every_value(model):
    path = V1 / f"{model.__name__.lower()}.json"
    loaded = drb_ctrl.load(model, path).model_dump(mode="json", exclude_unset=True)
    stored = json.loads(path.read_text(encoding="utf-8"))
    assert loaded == stored | {"format_version": model.newest_format}


def test_a_saved_result_has_all_its_parts_and_can_be_compared():
    (group,) = drb_ctrl.load(Result, V1 / "result.json").groups
    assert list(group.decays) == ["main", "interleaved", "alone"]
    assert group.drift.step.before.r < group.r < group.drift.step.after.r
    assert drb_ctrl.compare(V1 / "result.json", V1 / "result.json").differ is False


def test_exported_counts_are_read_back():
    result = drb_ctrl.analyze(V1 / "design", counts=V1 / "counts.csv")
    assert result.shots == 60
    assert {point.mean for group in result.groups for point in group.depths} == {1}
