"""A run folder with a design and a result of format 2 opens whole."""

import json

import drb_ctrl
from drb_ctrl.core.design import read_design
from drb_ctrl.runs.settings_log import read_settings
from drb_ctrl.runs.submissions import Submissions
from tests.support import ROOT

RUN = ROOT / "tests/formats/v2/run"


def test_its_layers_jobs_and_settings_are_read():
    steps = [row.steps for row in read_design(RUN).circuits]
    assert steps == [(1, ())] * 2 + [(1, ((4, 1),))] * 2 + [(1, ((12, 1),))] * 2
    (job,) = Submissions(RUN).fetched
    assert (job.id, job.shots) == ("one", 120)
    (entry,) = read_settings(RUN)
    (stored,) = json.loads((RUN / "settings.json").read_text())["entries"]
    assert entry.settings.used == stored["settings"]["used"] != {}


def test_its_saved_error_map_keeps_every_value_and_its_shots_give_the_same_sources():
    stored = json.loads((RUN / "result.json").read_text())["error_map"]["entries"]
    entries = drb_ctrl.load(drb_ctrl.Result, RUN / "result.json").error_map.entries
    for entry, written in zip(entries, stored, strict=True):
        assert written.items() <= entry.model_dump(mode="json").items()
    again = drb_ctrl.analyze(RUN)
    assert again.shots == 120
    assert "cz on Q0-Q1" in [entry.name for entry in again.error_map.entries]
