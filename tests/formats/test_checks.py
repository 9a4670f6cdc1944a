import json
import shutil
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

import pytest

import drb_ctrl
from drb_ctrl.checks import announce, database
from drb_ctrl.checks.paths import SpecPaths
from drb_schemas.checks_outcomes import History
from tests.ctrl.checks.support import outcome, record

V1 = Path(__file__).parent / "v1"
V2 = Path(__file__).parent / "v2"


def test_a_version_1_spec_opens_whole():
    spec = drb_ctrl.load(drb_ctrl.CheckSpec, V1 / "checks.yaml")
    assert (spec.wait, spec.timeout, spec.retention, spec.keep_runs) == (300, 1200, 2592000, 10)
    assert (spec.on_change, spec.controller_key) == (("python", "tell.py"), "rack.key")
    qubits, edges, pairs = spec.checks
    assert (qubits.qubits, qubits.max_r, qubits.shots) == ("every-qubit", 0.001, 64)
    assert edges.max_r == {"default": "1.5x", "Q0-Q1": 0.02}
    assert (edges.design.depths, edges.max_time, edges.stop_early) == ((0, 8, 64), 60, False)
    assert pairs.qubits == (("Q0", "Q1"), ("Q1", "Q2"))


def test_a_version_1_history_opens_whole_and_goes_on_from_its_baseline(tmp_path):
    shutil.copy(V1 / "checks.yaml", tmp_path)
    folder = shutil.copytree(V1 / "checks", tmp_path / "checks")
    (edges,) = drb_ctrl.history(tmp_path / "checks.yaml").checks
    spells = [(spell.verdict, spell.rounds) for spell in edges.spells]
    assert spells == [("in-spec", 3), ("not-measured", 1), ("out-of-spec", 1)]
    assert [group.r for group in edges.groups] == [(0.002, 0.002, 0.002, 0.02), (0.003,) * 4]
    assert [group.change for group in edges.groups] == ["worse", None]
    with database.opened(folder) as db:
        assert database.announced(db) == {"edges": "out-of-spec\nQ0-Q1"}
    (group,) = record(folder, [outcome({("Q1", "Q2"): 0.006})], first=5)[0].groups
    assert (group.baseline_r, group.change) == (pytest.approx(0.003), "worse")


def dump(folder):
    with closing(sqlite3.connect(folder / database.FILE)) as db:
        tables = ("rounds", "series", "readings", "announced")
        rows = [row for table in tables for row in db.execute(f"SELECT * FROM {table}")]
        return db.execute("PRAGMA user_version").fetchone()[0], rows


def test_a_version_1_history_is_unchanged_by_reading_and_keeps_every_row_when_migrated(tmp_path):
    folder = shutil.copytree(V1 / "checks", tmp_path / "checks")
    history, (_, before) = drb_ctrl.history(folder), dump(folder)
    assert (folder / database.FILE).read_bytes() == (V1 / "checks" / database.FILE).read_bytes()
    record(folder, [])
    version, after = dump(folder)
    assert (version, drb_ctrl.history(folder)) == (2, history)
    assert [new[: len(old)] for old, new in zip(before, after, strict=True)] == before
    assert history.checks[0].groups[0].B == (None,) * 4


def test_what_version_1_told_on_change_is_not_told_again(tmp_path, caplog):
    shutil.copytree(V1 / "checks", tmp_path / "lab-history")
    (tmp_path / "lab.yaml").write_text("on_change: [no-such-program]")
    for r, is_told in ((0.02, False), (0.002, True)):
        check = outcome({("Q0", "Q1"): r})
        times = {"start_time": 0, "duration_s": 0, "exit_code": 0, "status": ""}
        result = drb_ctrl.CheckResult(verdict=check.verdict, checks=[check], **times)
        announce.announce(result, SpecPaths.of(tmp_path / "lab.yaml"), threading.Event())
        assert ("could not be started" in caplog.text) == is_told


def test_a_history_that_version_1_gave_as_json_opens_with_no_b():
    group = {"qubits": ["Q0"], "baseline_r": None, "change": None, "changed_since": None}
    group |= {"times": [1.0], "verdicts": ["in-spec"], "max_r": [0.01], "r": [0.002]}
    group |= {"r_intervals": [[0.001, 0.003]], "changes": [None]}
    saved = {"format_version": 1, "checks": [{"name": "a", "spells": [], "groups": [group]}]}
    (found,) = History.model_validate_json(json.dumps(saved)).checks[0].groups
    assert (found.r, found.B, found.min_B) == ((0.002,), (None,), (None,))


def test_a_version_2_spec_and_history_open_whole_and_go_on_from_their_baselines(tmp_path):
    spec = shutil.copy(V2 / "checks.yaml", tmp_path)
    folder = shutil.copytree(V2 / "checks", tmp_path / "checks")
    assert drb_ctrl.load(drb_ctrl.CheckSpec, spec).checks[0].min_B == {"Q0-Q1": 0.6}
    (group,) = drb_ctrl.history(spec).checks[0].groups
    assert (group.r, group.B, group.min_B) == ((0.002,) * 4, (0.74, 0.74, 0.74, 0.64), (0.6,) * 4)
    assert (group.change, group.B_change) == (None, "worse")
    later = outcome({("Q0", "Q1"): 0.002}, A=0.25, B=0.64, B_standard_error=0.01)
    (group,) = record(folder, [later], first=5)[0].groups
    assert (group.baseline_B, group.B_change) == (pytest.approx(0.74), "worse")
