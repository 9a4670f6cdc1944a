import math

import numpy as np
import pytest

from drb_adapters.pulses.calibration import Calibration
from drb_adapters.pulses.schedule import lower
from drb_adapters.simulators.transmon.chip import Chip
from drb_adapters.vendors.laboneq import signals
from drb_adapters.vendors.qblox import sequencers
from drb_schemas.files import load
from drb_schemas.transmons import Transmons
from drb_schemas.wiring import LabOneQWiring, QbloxWiring
from tests.adapters.pulses.support import program
from tests.support import ROOT, make_device

V1 = ROOT / "tests/formats/v1/pulses"


@pytest.fixture
def calibration():
    return Calibration(make_device(2), V1 / "calibration.yaml")


def test_a_version_1_calibration_keeps_its_meaning(calibration):
    schedule = lower(program("x $0; cz $0, $1; sx $0; sx $1;", measured=[0]), calibration)
    rows = [row for track in schedule.tracks.values() for row in track.rows()]
    assert [row[:2] for row in rows] == [(0, 8), (64, 96), (72, 88), (8, 64), (96, 1096)]
    assert [row[3] for row in rows] == pytest.approx([0, 0.25, math.pi / 2 - 0.75, 0, 0])
    areas = [calibration.waveforms[row[2]].sum() for row in rows]
    assert areas == pytest.approx([1.2 + 0.1j, 3.426, 3.428, 32.2, 100], abs=2e-3)
    assert schedule.period == 96 + 1160 + 100_000
    assert calibration.measurements[0].bits(np.array([-0.009j, -0.011j])).tolist() == [0, 1]


def test_a_version_1_physics_file_keeps_its_meaning(calibration):
    physics = load(Transmons, V1 / "physics.yaml")
    first, second = physics.qubits.values()
    assert (first.t1, first.t2, first.resonator.noise, second.t1) == (45e-6, 38e-6, 0.035, None)
    assert dict(physics.couplers["Q0-Q1"]) == {"exchange": 11.8e6, "flux_shift": -270e6, "zz": 2e4}
    chip = Chip(physics, calibration)
    state = chip.state(lower(program("sx $0;", measured=[0]), calibration), (0,))
    assert state[1, 1] == pytest.approx(math.sin(math.pi * 0.062 * 3.426) ** 2, abs=1e-3)
    assert chip.centres(0)[0] == pytest.approx(-0.1)


def test_a_version_1_qblox_wiring_keeps_its_meaning(calibration):
    wiring = load(QbloxWiring, V1 / "qblox.yaml")
    found = sequencers.assign(calibration, wiring, "v1")
    assert wiring.address == "cluster.invalid"
    assert [(s.line.slot, s.index, s.connection, s.parameters["nco_freq"]) for s in found] == [
        (2, 0, "out2_3", -100e6),
        (4, 0, "out1", 50e6),
        (2, 1, "out0", 0),
        (6, 0, "io0", 50e6),
    ]
    assert found[0].parameters["mixer_corr_gain_ratio"] == 1.02
    assert found[0].parameters["mixer_corr_phase_offset_degree"] == math.degrees(0.01)
    assert found[1].module_parameters == {"out1_lo_freq": 5.2e9, "out1_lo_en": True, "out1_att": 10}
    assert found[2].line.delay == 12e-9


def test_a_version_1_laboneq_wiring_keeps_its_meaning(calibration):
    wiring = load(LabOneQWiring, V1 / "laboneq.yaml")
    found = signals.assign(calibration, wiring, "v1")
    assert (wiring.address, wiring.server_port) == ("server.invalid", 8005)
    assert wiring.instruments["qc"].reference_clock == "external"
    assert [(*s.nodes.values(), s.frequency, s.line.range) for s in found] == [
        ("SGCHANNELS/2/OUTPUT", -50e6, 5),
        ("SIGOUTS/3", 0, 1),
        ("QACHANNELS/0/OUTPUT", "QACHANNELS/0/INPUT", 50e6, -10),
    ]
    assert (found[1].line.delay, found[2].line.input_range) == (12e-9, -20)


def test_a_version_2_laboneq_wiring_states_a_bias_that_version_1_left_as_it_was():
    old = load(LabOneQWiring, V1 / "laboneq.yaml").ports["z"]
    assert (old.voltage_offset, old.precompensation) == (None, None)
    line = load(LabOneQWiring, V1.parents[1] / "v2/laboneq.yaml").ports["z"]
    filters = line.precompensation
    (exponential,) = filters.exponentials
    assert (line.voltage_offset, exponential.amplitude, filters.fir) == (-0.21, 0.03, (0.9, 0.1))
    times = (exponential.time_constant, filters.high_pass, filters.bounce.delay)
    assert times == pytest.approx((200e-9, 20e-6, 10e-9))
