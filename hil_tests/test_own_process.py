"""The backend that a run starts for itself, and a controller that is not ours."""

import json
import re

import pytest

import drb_ctrl
from drb_ctrl.core.journal import read_history, read_shots
from hil_tests.processes import BENCH, ROOT, Process, drb

SMALL = drb_ctrl.Experiment(qubits="Q0,Q1", depths=[0, 8, 64], circuits=4, seed=7)
MINIMAL = ROOT / "examples/link/minimal_controller.py"


def bits(folder):
    return b"".join(s.circuits.tobytes() + s.bits.tobytes() for s in read_shots(folder))


def test_the_command_and_a_bare_script_give_the_same_shots_for_one_seed(tmp_path):
    script = tmp_path / "no_guard.py"
    script.write_text(
        "import logging, drb_ctrl\n"
        "design = drb_ctrl.Experiment(qubits='Q0,Q1', depths=[0, 8, 64], circuits=4, seed=7)\n"
        f"drb_ctrl.run({str(BENCH)!r}, {str(tmp_path / 'a')!r}, design, report=False)\n"
        "logging.getLogger('drb_adapters.link').warning('Nobody asked for this.')\n"
    )
    with Process(script) as python:
        assert (python.wait(), python.out, python.err) == (0, "", "")
    design = ("--qubits", "Q0,Q1", "--depths", "0,8,64", "--circuits", 4, "--seed", 7)
    with drb("run", BENCH, "--out", tmp_path / "b", *design, "--json") as command:
        assert command.wait() == 0
        assert "uses the device's own error rates" in command.err
        result = json.loads(command.out)
    assert bits(tmp_path / "a") == bits(tmp_path / "b")
    assert result == json.loads((tmp_path / "b/result.json").read_text(encoding="utf-8"))
    assert result["shots"] == 1200
    assert (tmp_path / "b/report.html").exists()


def test_a_moved_run_resumes_with_its_own_noise_and_fresh_shots(tmp_path):
    noise = drb_ctrl.Noise(readout=0.5)
    drb_ctrl.run(BENCH, tmp_path / "a", SMALL, shots=8, noise=noise, report=False)
    moved = (tmp_path / "a").rename(tmp_path / "b")
    drb_ctrl.resume(moved, shots=16, report=False)
    first, second = read_shots(moved)
    assert (first.circuits == second.circuits).all()
    assert 0.35 < (first.bits == second.bits).mean() < 0.65
    assert second.times[0] > first.times[-1]


def test_settings_reach_a_labs_backend_and_what_it_prints_goes_nowhere(tmp_path, capfd):
    files = {name: tmp_path / f"{name}.txt" for name in ("calibration", "wiring")}
    for name, path in files.items():
        path.write_text(f"our {name}")
    backend = {"backend": "hil_tests.backends:Chatty", "options": {"gain": "3"}, **files}
    drb_ctrl.run(BENCH, tmp_path / "run", SMALL, shots=2, report=False, **backend)
    connected = read_history(tmp_path / "run")[0].event
    assert connected.backend == "['our calibration', 'our wiring'] {'gain': '3'} seed 7"
    assert capfd.readouterr() == ("", "")


def test_a_bad_noise_file_is_refused_before_the_folder_is_made(tmp_path):
    (tmp_path / "noise.yaml").write_text("raedout: 1%")
    with pytest.raises(drb_ctrl.InputError, match=r'noise\.yaml.*Did you mean "readout"'):
        drb_ctrl.run(BENCH, tmp_path / "run", SMALL, noise=tmp_path / "noise.yaml")
    assert not (tmp_path / "run").exists()


def test_the_minimal_controller_needs_none_of_our_code_and_passes_the_doctor(tmp_path):
    assert not re.search(r"^\s*(from|import) drb", MINIMAL.read_text(), re.M)
    with Process(MINIMAL, "*") as controller:
        with drb("doctor", controller.endpoint) as doctor:
            assert (doctor.wait(), doctor.out.count("ok  ")) == (0, 6)
        device, usual = MINIMAL.with_name("minimal.yaml"), {"controller": controller.endpoint}
        result = drb_ctrl.run(device, tmp_path / "run", SMALL, report=False, **usual)
    assert [point.mean for point in result.groups[0].depths] == [1, 1, 1]
