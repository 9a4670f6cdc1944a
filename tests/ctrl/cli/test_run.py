import json

import pytest

import drb_ctrl
from tests import racks
from tests.support import ROOT

BENCH = ROOT / "examples/devices/bench-5.yaml"


@pytest.fixture
def no_backend(monkeypatch):
    monkeypatch.setattr(
        "subprocess.Popen.__init__", lambda *_, **__: pytest.fail("a backend was started")
    )


@pytest.mark.usefixtures("no_backend")
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--qubits Q0,Q9", '"Q9" is not one of the qubits'),
        ("--qubits Q0,Q2", "connected"),
        ("--qubits Q0,Q1 --qubits Q1,Q2", '"Q1"'),
        ("--density 1", "0.8"),
        ("--protocol mirorr", 'Did you mean "mirror"'),
        ("--shots 0", "shots"),
        ("--precision lots", "precision"),
        ("--max-time soon", "max_time"),
        ("--timeout 0", "timeout"),
        ("--wait -1", "wait"),
        ("--noise missing.yaml", "missing.yaml"),
        ("--option gain", "NAME=VALUE"),
        ("--controller rack", "not an endpoint"),
        ("--controller 127.0.0.1:1 --noise n.yaml", "give it to drb serve"),
        ("--controller 127.0.0.1:1 --key k", "go together"),
        ("--key k --controller-key c", "Add --controller"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(drb, tmp_path, caplog, options, message):
    # On a new installation the notice of compiling would be a line of its own.
    caplog.set_level("ERROR", "drb_ctrl.core.jit")
    code, out, err = drb("run", BENCH, "--out", tmp_path / "run", *options.split())
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert not (tmp_path / "run").exists()


def test_a_folder_that_holds_a_run_is_left_alone(drb, tmp_path, no_backend):
    racks.run(tmp_path, shots=1)
    code, _, err = drb("run", BENCH, "--out", tmp_path)
    assert (code, "already holds" in err) == (2, True)
    assert drb_ctrl.analyze(tmp_path).shots == 24


def test_resume_refuses_what_is_no_run_and_writes_nothing_there(drb, tmp_path):
    assert drb("resume", tmp_path)[0] == drb("resume", tmp_path / "missing")[0] == 2
    assert list(tmp_path.iterdir()) == []


def test_resume_finds_its_controller_and_takes_a_run_further(drb, drb_controller, tmp_path):
    design = ("--qubits", "Q1", "--depths", "0,9", "--circuits", 2, "--json", "--no-report")
    endpoint = drb_controller(BENCH).endpoint
    _, first, _ = drb("run", BENCH, "--out", tmp_path, "--controller", endpoint, *design)
    code, second, _ = drb("resume", tmp_path, "--shots", 150, "--json", "--no-report")
    assert (code, json.loads(first)["shots"], json.loads(second)["shots"]) == (0, 400, 600)


def test_what_a_kill_during_the_design_leaves_is_named_with_the_way_out(drb, tmp_path):
    experiment = drb_ctrl.Experiment(qubits=[["Q0"], ["Q1"]], depths=[0, 2], crosstalk=True)
    drb_ctrl.design(BENCH, tmp_path, experiment)
    (tmp_path / "design.json").unlink()
    for command in (("run", BENCH, "--out", tmp_path), ("resume", tmp_path)):
        code, _, err = drb(*command)
        assert (code, "unfinished design" in err, "delete the folder" in err) == (2, True, True)
    (tmp_path / "qasm/our-own.qasm").touch()
    assert "delete" not in drb("run", BENCH, "--out", tmp_path)[2]
