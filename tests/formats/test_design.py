"""Device files, experiment files and design folders of format 1 open whole."""

import drb_ctrl
from drb_ctrl.core.design import read_design
from tests.support import ROOT, stim_bits

V1 = ROOT / "tests/formats/v1"


def test_a_device_file_keeps_its_meaning():
    device = drb_ctrl.load(drb_ctrl.Device, V1 / "device.yaml")
    assert device.couplers == {(5, 2): "ecr", (11, 2): "ecr", (11, 27): "zx"}
    errors = device.by_site(device.errors.gates["ecr"], 2)
    assert (errors[5, 2], errors[11, 2]) == (0.005, 0.008)
    assert device.by_site(device.errors.t2, 1)[5,] == 90e-6
    assert device.duration("ecr", (5, 2)) == 480e-9
    assert device.conflicts == {frozenset({frozenset({5, 2}), frozenset({11, 27})})}
    # Controllers of other releases compare this.
    assert device.fingerprint == "b8f5dff6354665dc"


def test_a_design_folder_gives_back_its_files_and_its_circuits_still_succeed():
    design = read_design(V1 / "design")
    assert design.device == drb_ctrl.load(drb_ctrl.Device, V1 / "device.yaml")
    assert design.experiment == drb_ctrl.load(drb_ctrl.Experiment, V1 / "experiment.toml")
    assert len(design.circuits) == 6
    assert [curve.variant for curve in design.curves] == ["main", "alone"] * 2
    for curve in design.curves:
        for k in curve.circuits:
            wrong = (stim_bits(design.qasm(design.circuits[k])) ^ design.targets[k]) & design.masks[
                k
            ]
            assert not (wrong[:, curve.columns].sum(axis=1) % 2).any()
