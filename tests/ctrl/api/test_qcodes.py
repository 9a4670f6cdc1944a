import json
from contextlib import closing

import pytest

import drb_ctrl
from tests.ctrl.checks.support import DEVICE, EDGES

pytest.importorskip("qcodes")

from qcodes.dataset import LinSweep, connect, dond, load_by_id, new_experiment
from qcodes.parameters import Parameter
from qcodes.station import Station

from drb_adapters.simulators.stabilizer import StabilizerBackend
from drb_ctrl.interop.qcodes import RandomizedBenchmarking

CHIP = drb_ctrl.Device(**DEVICE | {"qubits": 4})


def instrument(folder, qubits, **options):
    experiment = drb_ctrl.Experiment(qubits=qubits, **EDGES["design"])
    return closing(RandomizedBenchmarking("rb", CHIP, folder / "runs", experiment, **options))


def simulator(**noise):
    settings = drb_ctrl.BackendSettings(seed=1)
    return StabilizerBackend(CHIP, settings, noise=drb_ctrl.Noise(**noise))


@pytest.fixture
def sweep(tmp_path):
    with closing(connect(tmp_path / "lab.db")) as db:
        experiment = new_experiment("rb", "chip", conn=db)

        def measure(*parameters):
            dataset, _, _ = dond(*parameters, exp=experiment, do_plot=False, show_progress=False)
            return load_by_id(dataset.run_id, conn=db)

        yield measure


def test_a_sweep_stores_each_points_r_and_run_folder(tmp_path, sweep):
    backend = simulator(gates={"cz": 0.01}, drift=[{"shape": "step", "size": 2, "start": 100}])
    with instrument(tmp_path, ["Q0", "Q1"], backend=backend) as rb:
        rb.shots(400)
        knob = Parameter("wait", set_cmd=backend.wait)
        data = sweep(LinSweep(knob, 0, 200, 2), rb.error_rate, rb.last_folder).get_parameter_data()
    r, low, high = (data[f"rb_{name}"][f"rb_{name}"] for name in ("r", "r_low", "r_high"))
    assert r == pytest.approx([0.01, 0.03], rel=0.15)
    assert all(low < r)
    assert all(r < high)
    results = [drb_ctrl.analyze(path) for path in data["rb_last_folder"]["rb_last_folder"]]
    assert [x.groups[0].r for x in results] == pytest.approx(r, rel=1e-12)
    assert [x.shots for x in results] == [20 * 400] * 2


def test_several_groups_are_stored_along_an_axis_of_their_own(tmp_path, sweep):
    backend = simulator(gates={"cz": {"Q0-Q1": 0.005, "Q2-Q3": 0.03}})
    with instrument(tmp_path, [["Q0", "Q1"], ["Q2", "Q3"]], backend=backend, shots=400) as rb:
        data = sweep(rb.error_rate).get_parameter_data()["rb_r"]
    assert data["rb_r"].ravel() == pytest.approx([0.005, 0.03], rel=0.15)
    assert data["rb_group"].ravel().tolist() == [0, 1]


def test_a_snapshot_runs_no_experiment(tmp_path):
    with instrument(tmp_path, ["Q0", "Q1"], backend=simulator(readout=0.5)) as rb:
        snapshot = Station(rb, default=False).snapshot(update=True)["instruments"]["rb"]
        rb.print_readable_snapshot(update=True)
        assert not (tmp_path / "runs").exists()
        assert json.loads(json.dumps(snapshot))["metadata"]["groups"] == [["Q0", "Q1"]]
        r = rb.error_rate()[0]
        assert r != r
        rb.snapshot(update=True)
    assert len(list((tmp_path / "runs").iterdir())) == 1
