"""Whole runs against the stabilizer simulator, whose noise is known."""

import itertools

import pytest

import drb_ctrl
from drb_adapters.simulators.stabilizer import StabilizerBackend
from drb_ctrl.cli.results import show
from tests.support import make_device


@pytest.fixture
def run(tmp_path):
    numbers = itertools.count()

    def go(noise, settings, **stops):
        """Every run also shows that its folder gives the same result again."""
        device, folder = make_device(4), tmp_path / f"run-{next(numbers)}"
        usual = {"qubits": "Q0,Q1", "depths": "0,16,64", "circuits": 10, "seed": 1}
        experiment = drb_ctrl.Experiment(**usual | settings)
        seeded = drb_ctrl.BackendSettings(seed=1)
        backend = StabilizerBackend(device, seeded, noise=drb_ctrl.Noise(**noise))
        result = drb_ctrl.run(device, folder, experiment, backend=backend, report=False, **stops)
        assert drb_ctrl.analyze(folder) == result
        return result

    return go


def holds(interval, value):
    return interval[0] < value < interval[1]


@pytest.mark.parametrize("protocol", ["direct", "binary"])
def test_automatic_depths_reach_the_precision_and_the_true_error(run, protocol):
    result = run({"step": 0.005}, {"depths": "auto", "protocol": protocol}, precision="10%")
    group = result.groups[0]
    assert result.stopped == "precision"
    assert holds(group.r_interval, 1 - 0.995**2)
    assert group.r_interval[1] - group.r_interval[0] <= 0.2 * group.r


def test_the_time_limit_is_on_the_devices_clock(run):
    result = run({"step": 0.005}, {}, max_time="60 s")
    assert (result.stopped, result.device_time_s) == ("time", pytest.approx(59.9, abs=0.1))


def test_a_drift_alarm_reaches_the_callback_and_stops_the_run(run, capsys):
    jump = {"shape": "step", "size": "100%", "start": "1 s"}
    noise = {"step": 0.005, "scope": "core", "drift": [jump]}
    seen = []
    result = run(noise, {}, shots=10_000, stop_on_drift=True, on_update=seen.append)
    drift = result.groups[0].drift
    assert (result.stopped, seen[-1].drifted, drift.moved) == ("drift", True, ("p",))
    assert drift.step.time_s == pytest.approx(1, abs=0.05)
    assert result.device_time_s < 1.5
    show(result, as_json=False)
    assert "r(t)" in capsys.readouterr().out


def test_a_drifting_readout_is_not_blamed_on_the_gates(run):
    wave = {"shape": "sine", "size": "80%", "period": "250 ms", "source": "readout"}
    drift = run({"step": 0.005, "readout": 0.04, "drift": [wave]}, {}, shots=600).groups[0].drift
    assert (drift.moved, drift.frequencies_hz[0]) == (("B",), pytest.approx(4, abs=0.3))


def test_an_interleaved_gate_has_its_own_error(run):
    settings = {"protocol": "clifford", "interleave": "cz", "depths": "0,8,24"}
    found = run({"gates": {"cz": 0.02, "sx": 0.001}}, settings, shots=300).groups[0].interleaved
    assert holds(found.error.interval, 0.02)
    assert found.systematic_bounds[0] < found.error.interval[0]
    assert found.error.interval[1] < min(found.systematic_bounds[1], 0.028)


def test_crosstalk_is_found_on_the_group_that_suffers_it(run):
    spill = {"gate": "cz", "site": "Q0-Q1", "qubits": ["Q3"], "error": 0.04}
    settings = {"qubits": ["Q0,Q1", "Q2,Q3"], "crosstalk": True, "density": 0.25}
    result = run({"step": 0.003, "crosstalk": [spill]}, settings, shots=200)
    source, victim = (group.crosstalk.excess.interval for group in result.groups)
    assert holds(source, 0)
    # A quarter of the layers have the gate.
    assert 0 < victim[0] < 0.04 / 4 < victim[1]


@pytest.mark.parametrize("qubits", ["Q0,Q1,Q2", ["Q0,Q1", "Q2,Q3"]])
def test_two_densities_give_the_two_qubit_gates_error(run, qubits):
    noise = {"step": 0.001, "gates": {"cz": 0.02}}
    settings = [{"qubits": qubits, "density": x, "seed": k} for k, x in enumerate((0.1, 0.5))]
    for budget in drb_ctrl.separate([run(noise, own, shots=200) for own in settings]).groups:
        assert holds(budget.two_qubit_gate.interval, 0.02)
        assert budget.two_qubit_gate.value == pytest.approx(0.02, rel=0.25)
        assert holds(budget.rest.interval, 1 - 0.999 ** len(budget.qubits))


def test_layers_that_scramble_more_slowly_than_they_fail_are_named_if_it_matters(run):
    settings = {"qubits": "Q0,Q1,Q2,Q3", "depths": "0,8,32"}
    rough, fine = (
        run({"step": 0.02}, settings | {"circuits": circuits}, shots=shots).groups[0]
        for circuits, shots in ((10, 50), (60, 100))
    )
    assert "slow-scrambling" not in [notice.code for notice in rough.warnings]
    assert "slow-scrambling" in [notice.code for notice in fine.warnings]
