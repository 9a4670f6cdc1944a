from drb_schemas.json_schemas import json_schemas
from tests.support import ROOT


def test_the_json_schemas_are_those_of_the_models():
    stored = {p.name: p.read_text(encoding="utf-8") for p in ROOT.glob("schemas/json/*.json")}
    assert stored == json_schemas(), "They are stale. Run: make schemas"
