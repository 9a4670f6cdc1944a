"""What the vendor backends check before they need a vendor's kit."""

import sys
from unittest.mock import MagicMock

import pytest

import drb_ctrl
from drb_adapters.registry import find_backend
from tests.adapters.pulses.support import FIVE, TWO, device_of
from tests.adapters.vendors.cases import settings

DRIVE, FLUX = "ports/Q0.drive", "ports/Q0-Q1.flux"
BOTH = [
    ({}, {"ports/Q0.drve": {}}, "(slot|instrument): this is required"),
    ({}, {f"{DRIVE}/lo": "6 GHz"}, "lo: must be within 500 MHz of the port's frame at 4.85 GHz"),
    ({}, {f"{DRIVE}/lo": None}, "lo: an (RF module|SHF channel) needs"),
    ({}, {f"{DRIVE}/output": 1}, 'output 1 already serves "q0.drive"'),
    ({}, {f"{DRIVE}/output": 7}, "Count from 0"),
    ({}, {f"{FLUX}/lo": "5 GHz"}, 'a flux line has no "lo"'),
    ({}, {"address": "rack"}, "has no address. Remove this"),
    ({"sample_rate": "3 GHz"}, {}, r"sample_rate: .* at \d GHz"),
    ({"grid": "2 ns"}, {}, r"grid: .* need a multiple of \d ns"),
]
QBLOX = [
    ({}, {"dummy": None}, 'has no "address". Add it, or "dummy: true"'),
    ({}, {"ports/Q0.drve": {"slot": 2}}, 'Did you mean "q0.drive"'),
    ({}, {f"{DRIVE}/slot": 9}, "slot 9 is empty"),
    ({}, {"ports/feedline/slot": 2}, "a qcm-rf has no input"),
    ({}, {"modules/4": "qcm-rf"}, "plays no flux pulse"),
    ({}, {f"{DRIVE}/delay": "0.5 ns"}, "whole number of nanoseconds"),
    ({"readout/Q0/delay": 0}, {}, "readout.Q0.delay: .* flight time"),
    ({"readout/Q0/envelope/duration": "20 us"}, {}, "20,004 samples in 2 waveforms"),
]
LABONEQ = [
    ({}, {"emulate": None}, 'has no "address". Add it, or "emulate: true"'),
    ({}, {f"{FLUX}/instrument": "qc"}, "a flux port needs an hdawg"),
    ({}, {f"{DRIVE}/instrument": "qcc"}, 'Did you mean "qc"'),
    ({}, {f"{DRIVE}/voltage_offset": 0.1}, "voltage_offset: only a flux port"),
    ({}, {f"{FLUX}/precompensation": {"fir": [0] * 41}}, "fir: .* at most 40"),
    (
        {f"readout/Q{k}/delay": "40 us" for k in (0, 1)},
        {"ports/feedline/delay": "99 us"},
        "delay: .* up to 130 us",
    ),
    ({"readout/Q0/delay": "208 ns"}, {}, 'the same readout "delay"'),
    ({"readout/Q0/integration": "4 us"}, {}, "up to 2048 ns"),
    ({"frames/Q1.drive/port": "Q0.drive", "frames/Q1.drive/follows": {"Q1": 1}}, {}, "one frame"),
]


@pytest.fixture(autouse=True)
def _without_kits(monkeypatch):
    for module in ("qblox_instruments", "laboneq", "laboneq.simple"):
        monkeypatch.setitem(sys.modules, module, None)


@pytest.mark.parametrize(
    ("name", "calibration", "lines", "message"),
    [("qblox", *case) for case in BOTH + QBLOX] + [("laboneq", *case) for case in BOTH + LABONEQ],
)
def test_what_the_rack_cannot_play_is_refused(tmp_path, name, calibration, lines, message):
    with pytest.raises(drb_ctrl.InputError, match=rf"\.json.*{message}"):
        find_backend(name)(device_of(TWO), settings(TWO, name, tmp_path, calibration, lines))


def test_two_flux_outputs_of_one_sequencer_need_delays_that_are_close(tmp_path):
    given = settings(FIVE, "laboneq", tmp_path, lines={f"{FLUX}/delay": "32 ns"})
    with pytest.raises(drb_ctrl.InputError, match=r"flux\.delay: can be at most 31 ns"):
        find_backend("laboneq")(device_of(FIVE), given)


def test_a_qblox_module_has_six_sequencers(tmp_path):
    square = {"shape": "square", "duration": "8 ns", "amplitude": 0.1}
    pulses = [{"frame": f"f{k}", "envelope": square, "start": f"{8 * k} ns"} for k in range(5)]
    frames = {f"frames/f{k}": {"port": "Q0.drive", "frequency": "4.8 GHz"} for k in range(5)}
    given = settings(FIVE, "qblox", tmp_path, frames | {"gates/x/Q0/pulses": pulses})
    with pytest.raises(drb_ctrl.InputError, match="slot 2 needs a sequencer for each frame"):
        find_backend("qblox")(device_of(FIVE), given)


@pytest.mark.parametrize("name", ["qblox", "laboneq"])
def test_a_missing_kit_gives_the_install_command(tmp_path, name):
    with pytest.raises(drb_ctrl.DrbError, match=rf'pip install "\.\[{name}\]"'):
        find_backend(name)(device_of(TWO), settings(TWO, name, tmp_path))


@pytest.mark.parametrize(("name", "keyword"), [("qblox", "cluster"), ("laboneq", "session")])
def test_a_dry_run_never_plays_on_an_open_instrument(tmp_path, name, keyword):
    with pytest.raises(drb_ctrl.InputError, match="an open instrument was given"):
        find_backend(name)(device_of(TWO), settings(TWO, name, tmp_path), **{keyword: object()})


@pytest.mark.parametrize("name", ["qblox", "laboneq"])
@pytest.mark.parametrize(
    ("noise", "message"), [(None, "Give `wiring=FILE`"), ("x", "would ignore x")]
)
def test_a_missing_wiring_or_a_stray_noise_file_is_refused(name, noise, message):
    given = drb_ctrl.BackendSettings(calibration=TWO / "calibration.yaml", noise=noise)
    with pytest.raises(drb_ctrl.InputError, match=message):
        find_backend(name)(device_of(TWO), given)


def test_a_cluster_is_opened_without_discovery_and_closed_if_it_is_the_wrong_one(
    tmp_path, monkeypatch
):
    monkeypatch.setitem(sys.modules, "qblox_instruments", kit := MagicMock())
    kit.Cluster.return_value.module2.present.return_value = False
    given = settings(TWO, "qblox", tmp_path, lines={"dummy": None, "address": "cluster.invalid"})
    with pytest.raises(drb_ctrl.InputError, match="has nothing in this slot"):
        find_backend("qblox")(device_of(TWO), given)
    assert kit.Cluster.call_args.args[1] == "ip://cluster.invalid"
    kit.Cluster.return_value.close.assert_called_once()
