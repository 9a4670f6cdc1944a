import shutil
from pathlib import Path

import pytest

import drb_ctrl
from drb_ctrl.checks import database
from tests.ctrl.checks.support import outcome, record

V1 = Path(__file__).parent / "v1"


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
