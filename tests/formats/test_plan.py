import json

from drb_schemas.files import load
from drb_schemas.plans import Plan
from tests.support import ROOT


def test_a_version_1_plan_opens_whole():
    path = ROOT / "tests/formats/v1/plan.json"
    stored, read = json.loads(path.read_text()), load(Plan, path).model_dump(mode="json")
    (group,) = stored.pop("groups")
    assert (stored.pop("format_version"), read["format_version"]) == (1, 2)
    assert stored.items() <= read.items()
    assert group.items() <= read["groups"][0].items()
