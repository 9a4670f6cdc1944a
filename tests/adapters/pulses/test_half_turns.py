import math

import pytest

import drb_ctrl
from drb_adapters.program import Instruction
from drb_adapters.pulses.calibration import Calibration
from drb_schemas.files import read_data
from tests.adapters.pulses.support import TWO, edited


def test_one_calibrated_half_turn_serves_for_every_axis(tmp_path):
    changes = {"one_qubit_gates": ["prx"], "errors": None, "durations": None}
    device = drb_ctrl.load(drb_ctrl.Device, edited(TWO / "device.yaml", tmp_path, changes))
    half = read_data(TWO / "calibration.yaml")["gates"]["x"]
    path = edited(TWO / "calibration.yaml", tmp_path, {"gates": {"prx(pi, 0)": half}})
    calibration = Calibration(device, path)
    about_x, between = (
        calibration.block(Instruction("r", (0,), (math.pi, phase))) for phase in (0, math.pi / 4)
    )
    # (X + Y)/√2 is Z(π/2)·X.
    assert between.plays == about_x.plays
    assert between.turns == ((0, pytest.approx(math.pi / 2)),)
