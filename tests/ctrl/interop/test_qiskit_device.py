import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_ibm_runtime.fake_provider import FakeSherbrooke, FakeTorino

import drb_ctrl
from drb_schemas.device import Device
from drb_schemas.files import load
from tests.support import stim_bits


@pytest.mark.parametrize(
    ("snapshot", "gate", "directed"), [(FakeTorino, "cz", False), (FakeSherbrooke, "ecr", True)]
)
def test_a_snapshot_keeps_its_calibration_and_names_its_dead_edges(
    drb, tmp_path, designed, snapshot, gate, directed
):
    code, _, err = drb(
        "device", "import", f"qiskit:{snapshot.__name__}", "--out", tmp_path / "d.yaml"
    )
    device, target = load(Device, tmp_path / "d.yaml"), snapshot().target
    assert (code, device.two_qubit_gate, device.directed) == (0, gate, directed)
    working = {arc: p for arc, p in target[gate].items() if p.error < 1}
    assert device.couplers.keys() == working.keys()
    dead = target[gate].keys() - working.keys()
    assert dead
    assert all(f"Q{min(arc)}-Q{max(arc)}" in err for arc in dead)
    errors = device.by_site(device.errors.gates[gate], 2)
    for arc, properties in working.items():
        assert errors[arc] == pytest.approx(properties.error * 5 / 4, rel=1e-5)
        assert device.duration(gate, arc) == pytest.approx(properties.duration, rel=1e-5)
    assert device.errors.gates["sx"]["Q1"] == pytest.approx(target["sx"][1,].error * 1.5, rel=1e-5)
    assert device.errors.readout["Q1"] == pytest.approx(target["measure"][1,].error, rel=1e-5)
    assert device.errors.t2["Q1"] == pytest.approx(target.qubit_properties[1].t2, rel=1e-5)
    design = designed(device, qubits=[0, 1, 2, 3, 4])
    assert (stim_bits(design.qasm(design.circuits[-1])) == design.targets[-1]).all()


def test_any_backend_object_imports_with_its_one_way_edges():
    backend = GenericBackendV2(3, coupling_map=[[0, 1], [2, 1]], seed=1)
    device = drb_ctrl.import_device(backend)
    assert device.couplers == {(0, 1): "cx", (2, 1): "cx"}
    assert device.one_qubit_gates == ("rz", "sx", "x")


@pytest.mark.parametrize(
    ("source", "message"),
    [("qiskit:FakeTorin", 'Did you mean "FakeTorino"?'), ("FakeTorino", "like qiskit:FakeTorino")],
)
def test_an_unknown_source_is_refused_with_the_way_out(drb, tmp_path, source, message):
    code, _, err = drb("device", "import", source, "--out", tmp_path / "d.yaml")
    assert code == 2
    assert message in err


def test_an_existing_file_is_not_replaced_unasked(drb, tmp_path):
    (tmp_path / "d.yaml").write_text("mine")
    code, _, _ = drb("device", "import", "qiskit:FakeManilaV2", "--out", tmp_path / "d.yaml")
    assert (code, (tmp_path / "d.yaml").read_text()) == (2, "mine")
