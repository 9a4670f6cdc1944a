"""The main commands, one after the other. `make test-lowest` runs them on the oldest libraries."""

import json
import shutil
import sys
from pathlib import Path

import pytest

import drb_ctrl
from tests.support import ROOT

pytestmark = [
    pytest.mark.lowest,
    pytest.mark.filterwarnings("error::UserWarning", "ignore::DeprecationWarning"),
]

BENCH = ROOT / "examples/devices/bench-5.yaml"
DESIGN = ("--qubits", "Q0,Q1,Q2", "--depths", "0,8,32,128", "--circuits", 8, "--seed", 1)


@pytest.fixture
def ok(drb, tmp_path, monkeypatch):
    """Runs a command that must succeed, in an empty folder, and gives its JSON if it has any."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        code, out, err = drb(*arguments)
        assert code == 0, err
        return json.loads(out) if "--json" in arguments else out

    return call


def test_a_run_measures_what_was_planned_and_can_be_taken_further(ok):
    epsilon = ok("plan", BENCH, *DESIGN, "--json")["groups"][0]["epsilon"]
    assert ok("run", BENCH, "--out", "run", *DESIGN, "--shots", 100, "--json")["shots"] == 3200
    assert "<svg" in Path("run/report.html").read_text()
    ok("resume", "run", "--shots", 200, "--no-report")
    result = ok("analyze", "run", "--export-counts", "counts.csv", "--json")
    assert result["shots"] == 6400
    assert result["groups"][0]["r"] == pytest.approx(epsilon, rel=0.3)
    ok("design", BENCH, "--out", "design", *DESIGN)
    again = ok("analyze", "design", "--counts", "counts.csv", "--json")
    assert again["groups"][0]["r"] == pytest.approx(result["groups"][0]["r"], rel=0.05)
    ok("run", BENCH, "--out", "other", *DESIGN[:-1], 2, "--backend", "dense", "--no-report")
    assert ok("compare", "run", "other", "--json")["format_version"]


def test_a_check_tells_of_a_change_and_keeps_its_history(ok, drb):
    hook = [sys.executable, "-c", "import sys; open('told', 'w').write(sys.stdin.read())"]
    for limit, verdict in (("5%", 0), ("0.01%", 2)):
        check = {"name": "pair", "qubits": "Q0,Q1", "max_r": limit}
        spec = {"device": str(BENCH), "backend": "stabilizer", "on_change": hook, "checks": [check]}
        Path("lab.json").write_text(json.dumps(spec))
        code, out, err = drb("check", "lab.json", "--json")
        assert code == verdict, err
    assert json.loads(out)["verdict"] == "out-of-spec"
    assert "out-of-spec" in Path("told").read_text()
    assert "drb_" in Path("lab-history/metrics.prom").read_text()
    assert "pair" in ok("history", "lab.json")
    ok("report", "lab.json", "--out", "history.html")
    assert "<svg" in Path("history.html").read_text()


def test_a_controller_with_keys_passes_the_doctor(ok):
    ok("keys", "rack")
    ok("keys", "desk")
    with drb_ctrl.serve(BENCH, key="rack.key_secret", allow=["desk.key"], seed=1) as server:
        keys = ("--key", "desk.key_secret", "--controller-key", "rack.key")
        assert ok("doctor", server.endpoint, *keys, "--json")["passed"]


def test_pulses_are_simulated_and_exported(ok):
    shutil.copytree(ROOT / "examples/pulses/two", "two")
    ok("design", "two/device.yaml", "--out", "design", "--depths", "0,2", "--circuits", 1)
    calibration = ("--calibration", "two/calibration.yaml")
    ok("export", "design", *calibration, "--format", "openpulse", "--out", "pulses")
    assert "defcal" in Path("pulses/d0002_000.qasm").read_text()


def test_a_device_from_qiskit_runs_on_aer(ok):
    ok("device", "import", "qiskit:FakeManilaV2", "--out", "manila.yaml")
    small = ("--qubits", "Q0,Q1", "--depths", "0,4,16", "--circuits", 2, "--shots", 50)
    result = ok("run", "manila.yaml", "--out", "aer", "--backend", "qiskit", *small, "--json")
    assert result["groups"][0]["depths"][0]["mean"] > 0.7
