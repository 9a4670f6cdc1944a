"""What any controller must do. Nothing here injects a fault, so it is safe on a real rack."""

import threading

import numpy as np
import pytest

import drb_ctrl
from drb_adapters.link.client import Client
from drb_adapters.link.errors import Busy, WrongDevice
from drb_ctrl.core.journal import read_shots


def experiment(rack):
    return drb_ctrl.Experiment(qubits=rack.qubits, depths=[0, 4, 16, 64], circuits=5, seed=3)


def link(rack):
    # Under xdist, several tests may want one rack at once.
    return {"controller": rack.endpoint, "wait": "5m", **rack.keys}


def test_the_controller_passes_the_doctor(rack):
    found = drb_ctrl.doctor(device=rack.device, qubits=rack.qubits, **link(rack))
    assert [finding for finding in found.findings if not finding.passed] == []


def test_a_run_takes_the_shots_asked_for_and_finds_the_targets(rack, tmp_path):
    out = tmp_path / "run"
    result = drb_ctrl.run(rack.device, out, experiment(rack), shots=40, report=False, **link(rack))
    circuits = np.concatenate([shots.circuits for shots in read_shots(out)])
    assert np.bincount(circuits).tolist() == [40] * 20
    chance = 0.5 ** len(rack.qubits)
    assert result.groups[0].depths[0].mean > chance + 0.3 * (1 - chance)
    assert drb_ctrl.analyze(out) == result


def test_a_cancelled_run_resumes_to_its_goal(rack, tmp_path):
    out, cancel, usual = tmp_path / "run", threading.Event(), {"report": False, **link(rack)}
    hooks = {"cancel": cancel, "on_update": lambda _: cancel.set()}
    first = drb_ctrl.run(rack.device, out, experiment(rack), shots=200, **hooks, **usual)
    assert (first.stopped, first.shots < 4000) == ("interrupted", True)
    second = drb_ctrl.resume(out, **usual)
    assert (second.stopped, second.shots) == ("shots", 4000)


def test_a_second_client_is_told_who_holds_the_lease(rack):
    with Client(rack.endpoint, **rack.keys) as first, Client(rack.endpoint, **rack.keys) as second:
        first.hello(wait=300)
        with pytest.raises(Busy, match=r"process \d+"):
            second.hello()


def test_circuits_for_another_device_are_never_sent(rack, tmp_path):
    other = drb_ctrl.Device(qubits=["Q4242"], one_qubit_gates=["h", "s"])
    with pytest.raises(WrongDevice, match="Q4242"):
        drb_ctrl.run(other, tmp_path / "run", **link(rack))
    assert not (tmp_path / "run").exists()
