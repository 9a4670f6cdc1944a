"""From a device to an error rate, held against the noise that was put in."""

import json
import re

import pytest

import drb_ctrl
from drb_adapters.simulators.stabilizer import StabilizerBackend
from tests.ctrl import families
from tests.support import make_device


def assert_agrees(group, true):
    assert group.r_standard_error < 0.07 * true
    assert abs(group.r - true) < 3.5 * group.r_standard_error


# Every family under direct RB, and every protocol.
CASES = [("direct", name) for name in (*families.FAMILIES, "universal, 2 qubits")]
CASES += [("binary", "two-step"), ("mirror", "colours"), ("clifford", "2 qubits")]


@pytest.mark.parametrize("case", CASES, ids=" ".join)
def test_a_design_is_run_resumed_and_analyzed_to_the_true_error(case, tmp_path):
    experiment, sampler, backend, true = families.set_up(case, circuits=8)
    drb_ctrl.design(families.RING, tmp_path, experiment, sampler=sampler)
    first = drb_ctrl.resume(tmp_path, shots=100, backend=backend, report=False)
    result = drb_ctrl.resume(tmp_path, shots=300, backend=backend, report=False)
    assert result.shots == 3 * first.shots
    assert drb_ctrl.analyze(tmp_path) == result
    assert_agrees(result.groups[0], true)


@pytest.mark.parametrize("protocol", ["direct", "binary", "mirror"])
def test_simultaneous_groups_each_get_the_closed_form(protocol, tmp_path):
    device, groups = make_device(6, "all"), [["Q5"], ["Q1", "Q0"], ["Q2", "Q3", "Q4"]]
    noise = drb_ctrl.Noise(step={"default": 0.004, "Q5": 0.01})
    backend = StabilizerBackend(device, drb_ctrl.BackendSettings(seed=1), noise=noise)
    experiment = drb_ctrl.Experiment(
        qubits=groups, protocol=protocol, depths=[0, 20, 80], circuits=12, seed=1
    )
    result = drb_ctrl.run(device, tmp_path, experiment, shots=300, backend=backend, report=False)
    for group, true in zip(result.groups, (0.01, 1 - 0.996**2, 1 - 0.996**3), strict=True):
        assert_agrees(group, true)


def test_the_demo_sets_its_result_beside_the_true_value(drb, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "drb-demo").mkdir()
    code, output, _ = drb("demo")
    assert code == 0
    true = float(re.search(r"True error per layer.*: ([\d.]+) \(inside the interval", output)[1])
    # 0.75 CZ gates a layer at 0.4 %, about a sixth of them 0.8 % worse, and 4.5 Cliffords of 5/6
    # of a pulse at 0.02 %.
    assert true == pytest.approx(0.75 * (0.004 + 0.008 / 6) + 4.5 * 5 / 6 * 0.0002, rel=0.04)
    assert "most error per layer: cz on Q2-Q5" in output
    assert "worse than the device file says: cz on Q2-Q5" in output
    result = json.loads((tmp_path / "drb-demo-2/result.json").read_text("utf-8"))
    low, high = result["groups"][0]["r_interval"]
    assert low < true < high
    assert (tmp_path / "drb-demo-2/report.html").is_file()
