import math

import numpy as np
import pytest

from drb_adapters.pulses.calibration import Calibration
from drb_adapters.pulses.envelopes import sample
from drb_adapters.pulses.schedule import lower
from drb_adapters.qasm import Reader
from drb_schemas.envelopes import Envelope
from drb_schemas.errors import InputError
from drb_schemas.files import read_data
from tests.adapters.pulses.support import FIVE, TWO, calibration_of, edited, program, programs_of
from tests.support import make_device, steps

SX, CZ = "gates/sx/Q0", "gates/cz/Q0-Q1"
SX_SHAPE = f"{SX}/pulses/0/envelope"
SQUARE = {"shape": "square", "duration": "16 ns", "amplitude": 0.1}


def test_a_virtual_z_takes_no_time_and_turns_only_later_pulses_of_its_qubit():
    played = program("sx $0; rz(pi/2) $0; x $0; rz(pi) $0; sx $0; sx $1;")
    tracks = lower(played, calibration_of(TWO)).tracks
    assert tracks["q0.drive"].starts.tolist() == [0, 32, 64]
    assert tracks["q0.drive"].phases == pytest.approx([0, 1.5 * math.pi, 0.5 * math.pi])
    assert tracks["q1.drive"].rows() == [(0, 32, 1, 0.0)]


def test_a_gate_waits_for_both_qubits_and_corrects_their_phases_either_way_round():
    played = program("x $0; cz $0, $1; cz $1, $0; sx $0; sx $1;")
    tracks = lower(played, calibration_of(TWO)).tracks
    assert tracks["q0-q1.flux"].starts.tolist() == [32, 88]
    phases = [tracks[frame].phases[-1] for frame in ("q0.drive", "q1.drive")]
    assert phases == pytest.approx([2 * 0.069093, math.tau - 2 * 0.795456])


def test_a_barrier_aligns_its_own_qubits_and_readout_waits_for_all():
    body = "x $0; x $0; barrier $0, $1; x $1; x $2; delay[80ns] $2; x $2;"
    schedule = lower(program(body, FIVE, (2, 0)), calibration_of(FIVE))
    starts = {frame: track.starts.tolist() for frame, track in schedule.tracks.items()}
    assert starts == {
        "q0.drive": [0, 32],
        "q1.drive": [64],
        "q2.drive": [0, 112],
        "q0.readout": [144],
        "q2.readout": [144],
    }
    assert (schedule.length, schedule.period) == (144 + 1200, 144 + 1200 + 250_000)


def test_idle_layers_of_a_real_design_keep_their_length(designed):
    calibration = calibration_of(TWO)
    design = designed(calibration.device, qubits=[["Q0"]], depths=[40], circuits=1)
    (played,) = programs_of(design)
    starts = lower(played, calibration).instruction_starts
    barriers = starts[[instruction.name == "barrier" for instruction in played]]
    core = steps(design.qasm(design.circuits[0]))[1:-1]
    idle = [all(call.startswith(("delay", "rz")) for call, _ in step) for step in core]
    assert any(idle)
    assert set(np.diff(barriers)[idle].tolist()) == {32}


def test_equal_waveforms_are_stored_once():
    calibration = calibration_of(FIVE)
    assert len({read.waveform for read in calibration.measurements.values()}) == 1
    assert len(calibration.waveforms) == 5 + 5 + 4 + 1


def test_edges_that_exclude_each_other_take_turns(tmp_path):
    fields = read_data(FIVE / "device.yaml") | {"exclusive_edges": [[["Q0", "Q1"], ["Q2", "Q3"]]]}
    played = program("cz $0, $1; cz $2, $3;", FIVE)
    calibration = Calibration(make_device(**fields), FIVE / "calibration.yaml")
    assert lower(played, calibration).instruction_starts.tolist() == [0, 56]
    assert lower(played, calibration_of(FIVE)).instruction_starts.tolist() == [0, 0]


def test_calibrations_may_be_in_the_device_file():
    device = make_device(2, pulses=read_data(TWO / "calibration.yaml"))
    assert lower(program("x $0;"), Calibration(device)).readout_start == 32
    with pytest.raises(InputError, match="Give `calibration=FILE`"):
        Calibration(make_device(2))


def test_each_angle_of_a_gate_has_its_own_calibration(tmp_path):
    device = make_device(2, one_qubit_gates=["rx", "rz"])
    pulses = {"Q0": {"pulses": [{"frame": "Q0.drive", "envelope": SQUARE, "phase": "pi"}]}}
    changes = {"gates": {"RX(-π/2)": pulses}}
    calibration = Calibration(device, edited(TWO / "calibration.yaml", tmp_path, changes))
    text = 'include "stdgates.inc";\nbit[1] c;\nrx({}) $0;\nc[0] = measure $0;\n'
    track = lower(Reader(device).read(text.format("-pi/2")), calibration).tracks["q0.drive"]
    assert track.rows() == [(0, 16, 0, math.pi)]
    with pytest.raises(InputError, match=r"rx\(pi/2\) on Q0 has no calibration"):
        lower(Reader(device).read(text.format("pi/2")), calibration)


def test_envelopes_have_their_closed_forms():
    def shape(name, **values):
        return sample(Envelope(shape=name, duration="40 ns", amplitude=-0.5, **values), 1e10)

    t = np.linspace(-19.95, 19.95, 400)
    bell = -0.5 * (np.exp(-(t**2) / 200) - np.exp(-2)) / (1 - np.exp(-2))
    assert shape("gaussian", sigma="10 ns") == pytest.approx(bell)
    drag = shape("DRAG", sigma="10 ns", beta="0.3 ns")
    assert drag[1:-1] == pytest.approx((bell + 0.3j * np.gradient(bell, t))[1:-1], abs=1e-6)
    assert shape("square").tolist() == [-0.5] * 400
    flat = shape("flat-top", rise="10 ns")
    assert (flat.mean(), flat[100], flat[0]) == pytest.approx((-0.375, -0.5, 0), abs=1e-4)
    assert sample(Envelope(shape="sampled", i=[0, 1], q=[0.5, 0]), 1e9).tolist() == [0.5j, 1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {f"{SX_SHAPE}/amplitude": 0.95},
            r"sx.Q0.pulses\[0\].envelope: peaks at 0.94.*limit of 0.9",
        ),
        ({f"{SX_SHAPE}/duration": "30 ns"}, "30 ns is off the 8 ns grid. Use 24 ns or 32 ns"),
        ({f"{SX_SHAPE}/duration": 32}, "32 s is over the limit of 100 us. Give the unit"),
        ({f"{SX_SHAPE}/sigma": None}, "sigma: a drag envelope needs this"),
        ({f"{SX_SHAPE}/rise": "4 ns"}, "rise: a drag envelope has no such value"),
        ({SX_SHAPE: {"shape": "sampled", "i": [0.1] * 9}}, r"envelope.i: 9 ns is off the"),
        ({f"{SX}/pulses/0/start": "4 ns"}, "start: 4 ns is off the 8 ns grid"),
        ({f"{SX}/pulses/0/frame": "Q0.driv"}, 'Did you mean "q0.drive"'),
        ({f"{SX}/pulses/0/frame": "Q1.drive"}, "a virtual Z on Q0 cannot pass this gate"),
        (
            {f"{SX}/pulses": [{"frame": "Q0.drive", "envelope": SQUARE}] * 2},
            r"overlaps pulses\[0\]",
        ),
        ({f"{SX}/duration": "24 ns"}, "is shorter than the pulses"),
        ({f"{SX}/phase_corrections": {"Q1": 1}}, "is not one of this gate's qubits"),
        ({f"{SX}/phase_corrections": {"Q0": 1, "0": 2}}, "phase_corrections: .* given twice"),
        ({"frames/Q0.drive/follows": {"Q0": 1, "0": 2}}, "follows: .* given twice"),
        ({f"{CZ}/pulses/0/phase": 1}, "a flux pulse has no phase"),
        ({"gates/x/Q1": None}, "x on Q1 has no calibration"),
        ({"gates/sxx": {"Q0": {"pulses": [{"frame": "Q0.drive", "envelope": SQUARE}]}}}, '"sx"'),
        ({"readout/Q1": None}, "Q1 has no readout calibration"),
        ({"readout/Q1/frame": "Q0.readout"}, "Give each qubit a frame of its own"),
        ({"ports/feedline/max_amplitude": 0.15}, "2 readout tones add up to 0.2"),
        ({"frames/Q0.drive/frequency": 4.85}, "4.85 Hz is not in .* Give the unit"),
        (
            {"frames/Q1.drive/port": "Q0.drive", "frames/Q1.drive/follows": {"Q1": 1}},
            "overlap at 0",
        ),
        ({"grid": "2.5 ns"}, "grid: is not a whole number of samples"),
    ],
)
def test_what_cannot_be_played_is_refused_with_its_place(tmp_path, changes, message):
    with pytest.raises(InputError, match=rf"calibration.json.*{message}"):
        lower(program("sx $0; x $1; cz $0, $1;"), calibration_of(TWO, tmp_path, changes))


@pytest.mark.parametrize(("delay", "message"), [("20ns", "off the 8 ns"), ("1s", "over the limit")])
def test_a_delay_off_the_grid_or_past_the_limit_is_refused(delay, message):
    with pytest.raises(InputError, match=message):
        lower(program(f"delay[{delay}] $0; " * 2), calibration_of(TWO))
