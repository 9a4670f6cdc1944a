import math
import runpy
from collections import Counter
from itertools import product
from threading import Event

import numpy as np
import pytest
import qutip

import drb_ctrl
from drb_adapters.pulses.calibration import Calibration
from drb_adapters.pulses.schedule import lower
from drb_adapters.simulators.transmon import TransmonBackend
from drb_adapters.simulators.transmon.chip import Chip
from drb_ctrl.core.design import read_design
from drb_schemas.transmons import Transmons
from tests.adapters.pulses.support import (
    FIVE,
    TWO,
    calibration_of,
    coherent,
    device_of,
    edited,
    program,
    programs_of,
)
from tests.support import ROOT, steps


def lifetimes(t1, t2):
    return {f"qubits/{q}/{k}": t for q in ("Q0", "Q1") for k, t in (("t1", t1), ("t2", t2))}


def backend_of(folder, calibration=None, physics=None, example=TWO, **settings):
    files = {
        "calibration": edited(example / "calibration.yaml", folder, calibration or {}),
        "noise": edited(example / "physics.yaml", folder, physics or {}),
    }
    given = drb_ctrl.BackendSettings(**{"seed": 1} | files | settings)
    return TransmonBackend(device_of(example), given)


def qutip_state(schedule, physics):
    """The master equation of the docs, with both transmons in one frame at Q0's frequency."""
    transmons, (coupler,) = list(physics.qubits.values()), physics.couplers.values()
    a = [qutip.destroy(3) & qutip.qeye(3), qutip.qeye(3) & qutip.destroy(3)]
    n, unit, calibration = [k.dag() * k for k in a], math.tau * 1e-9, schedule.calibration
    offsets = [unit * (transmon.frequency - transmons[0].frequency) for transmon in transmons]
    free = offsets[1] * n[1]
    terms, jumps = [free + unit * coupler.zz * n[0] * n[1]], []
    end = schedule.readout_start

    def held(frame):
        values = np.zeros(end + 1, dtype=complex)
        for start, stop, waveform, phase in schedule.tracks[frame].rows():
            values[start:stop] = calibration.waveforms[waveform] * np.exp(1j * phase)
        return qutip.coefficient(values, tlist=np.arange(end + 1.0), order=0)

    def carrier(hertz):
        return qutip.coefficient(lambda t: np.exp(-1j * unit * hertz * t))

    for k, transmon in enumerate(transmons):
        terms.append(unit * transmon.anharmonicity / 2 * n[k] * (n[k] - 1))
        dephasing = 1 / transmon.t2 - 0.5 / transmon.t1
        jumps += [math.sqrt(1e-9 / transmon.t1) * a[k], math.sqrt(2e-9 * dephasing) * n[k]]
        if (frame := f"q{k}.drive") in schedule.tracks:
            drive = held(frame) * carrier(calibration.channels[frame].frequency - 4.85e9)
            raising = unit * transmon.rabi_rate / 2 * a[k].dag()
            terms += [[raising, drive], [raising.dag(), drive.conj()]]
    if "q0-q1.flux" in schedule.tracks:
        flux, hop = held("q0-q1.flux"), a[0].dag() * a[1]
        terms.append([unit * coupler.exchange * (hop + hop.dag()), flux])
        terms.append([unit * coupler.flux_shift * n[1], flux * flux])
    options = {"atol": 1e-12, "rtol": 1e-11, "nsteps": 10**6}
    ground = qutip.basis([3, 3], [0, 0]).proj()
    state = qutip.mesolve(terms, ground, np.arange(end + 1.0), jumps, options=options).states[-1]
    back = (1j * end * free).expm()
    return (back * state * back.dag()).full()


@pytest.mark.parametrize(
    ("body", "within"),
    [
        ("x $0;", 1e-7),
        ("rz(0.7) $1; sx $1;", 1e-7),
        ("sx $0; delay[104ns] $0; rz(1) $0; sx $0;", 1e-7),
        ("sx $0; sx $1; cz $0, $1;", 2e-5),
    ],
)
def test_single_gates_agree_with_qutip_when_detuned_and_decaying(tmp_path, body, within):
    changes = {"frames/Q0.drive/frequency": "4.853 GHz", "frames/Q1.drive/frequency": "5.248 GHz"}
    calibration = calibration_of(TWO, tmp_path, changes)
    path = edited(TWO / "physics.yaml", tmp_path, lifetimes("5 us", "4 us"))
    schedule = lower(program(body), calibration)
    expected = qutip_state(schedule, drb_ctrl.load(Transmons, path))
    difference = abs(Chip(path, calibration).state(schedule, (0, 1)) - expected).max()
    assert difference < within


def test_zz_turns_a_qubit_whose_neighbour_is_excited(tmp_path):
    changes = lifetimes(None, None) | {"couplers/Q0-Q1/zz": "250 kHz"}
    chip = Chip(edited(TWO / "physics.yaml", tmp_path, changes), calibration_of(TWO))

    def phase(wait):
        played = program(f"x $1; sx $0; delay[{wait}ns] $0;")
        return np.angle(chip.state(lower(played, chip.calibration), (0, 1))[4, 1])

    assert phase(408) - phase(8) == pytest.approx(-math.tau * 250e3 * 400e-9, abs=1e-6)


@pytest.mark.parametrize("first", [0, 1, 2])
def test_the_shipped_calibration_plays_direct_rb_on_three_transmons(designed, first):
    qubits, chip = (first, first + 1, first + 2), Chip(coherent(FIVE), calibration_of(FIVE))
    design = designed(device_of(FIVE), qubits=[[f"Q{q}" for q in qubits]], depths=[0, 16])
    for played, target in zip(programs_of(design), design.targets, strict=True):
        assert chip.populations(lower(played, chip.calibration), qubits)[tuple(target)] > 0.999


def test_the_calibration_script_reproduces_the_shipped_file(tmp_path):
    runpy.run_path(ROOT / "examples/pulses/calibrate.py")["calibrate"](TWO, tmp_path / "new.yaml")
    old, new = calibration_of(TWO), Calibration(device_of(TWO), tmp_path / "new.yaml")
    assert np.concatenate(new.waveforms) == pytest.approx(np.concatenate(old.waveforms), abs=2e-3)


def measure(folder, qubits, depths, circuits=20, **changes):
    backend = backend_of(folder, **changes)
    experiment = drb_ctrl.Experiment(qubits=[qubits], depths=depths, circuits=circuits, seed=1)
    arguments = {"backend": backend, "shots": 1000, "report": False}
    return drb_ctrl.run(backend.device, folder / "run", experiment, **arguments).groups[0]


def layer_seconds(design):
    """The mean length of a layer, from the OpenQASM text and the device's durations."""
    total, lengths = 0, {"sx": 32, "x": 32, "cz": 56, "delay[32ns]": 32, "delay[56ns]": 56}
    for row in design.circuits:
        for step in steps(design.qasm(row))[1:-1]:
            busy = Counter()
            for call, qubits in step:
                until = max(busy[q] for q in qubits) + (0 if "rz" in call else lengths[call])
                busy |= Counter(dict.fromkeys(qubits, until))
            total += max(busy.values(), default=0)
    return 1e-9 * total / sum(row.depth for row in design.circuits)


@pytest.mark.parametrize(
    ("qubits", "depths"), [(["Q0"], [0, 60, 200]), (["Q0", "Q1"], [0, 20, 60])]
)
def test_under_t1_and_t2_alone_r_is_the_coherence_limit(tmp_path, qubits, depths):
    physics = lifetimes("10 us", "8 us") | {"couplers/Q0-Q1/zz": 0}
    group = measure(tmp_path, qubits, depths, 60, physics=physics)
    t = layer_seconds(read_design(tmp_path / "run"))
    limit = 1 - ((1 + math.exp(-t / 10e-6) + 2 * math.exp(-t / 8e-6)) / 4) ** len(qubits)
    assert group.r == pytest.approx(limit, rel=0.05)


@pytest.mark.parametrize(
    "mistake",
    [
        {"frames/Q0.drive/frequency": "4.851 GHz"},
        {f"gates/{g}/Q0/pulses/0/envelope/beta": "-0.29 ns" for g in ("sx", "x")},
    ],
    ids=["frequency", "drag"],
)
def test_a_wrong_calibration_raises_r(tmp_path_factory, mistake):
    right, wrong = (
        measure(tmp_path_factory.mktemp("run"), ["Q0"], [0, 30, 150], calibration=calibration)
        for calibration in ({}, mistake)
    )
    assert wrong.r_interval[0] > right.r_interval[1]


def test_the_sweep_finds_r_lowest_at_the_calibrated_amplitude(capsys):
    runpy.run_path(ROOT / "examples/pulses/sweep.py", run_name="__main__")
    assert "r is lowest at 1.00 times" in capsys.readouterr().out


def test_readout_errors_are_those_of_two_gaussian_clouds_and_decay(tmp_path):
    backend = backend_of(tmp_path, physics={"qubits/Q0/resonator/noise": 0.06})
    backend.load([program("", measured=[0]), program("x $0;", measured=[0])])
    zero, one = backend.run(200_000, Event()).bits[:, :, 0].mean(axis=0)
    # The tone is half a linewidth from either resonance, which puts the clouds at ±0.1i.
    overlap, decay = math.erfc(0.1 / 0.06 / math.sqrt(2)) / 2, 1 - math.exp(-0.516 / 45)
    assert zero == pytest.approx(overlap, abs=0.002)
    assert 1 - one == pytest.approx(overlap + decay * (1 - 2 * overlap), abs=0.002)


def test_bits_come_in_the_order_of_the_register_from_separate_clusters(tmp_path):
    quiet = {f"qubits/Q{q}/{key}": None for q, key in product((0, 1, 4), ("t1", "t2"))}
    quiet |= {f"qubits/Q{q}/resonator/noise": 0 for q in (0, 1, 4)}
    backend = backend_of(tmp_path, physics=quiet, example=FIVE)
    backend.load([program("x $1;", FIVE, (4, 1, 0)), program("x $4;", FIVE, (4, 1, 0))])
    assert backend.run(20, Event()).bits.tolist() == [[[0, 1, 0], [1, 0, 0]]] * 20


def test_one_seed_gives_the_same_shots_however_the_run_is_cut(tmp_path):
    def shots(counts):
        backend = backend_of(tmp_path)
        start = backend.now()
        backend.load([program("sx $0; sx $1;"), program("sx $1; sx $1; sx $1;")])
        parts = [backend.run(count, Event()) for count in counts]
        times = np.concatenate([part.times for part in parts]) - start
        return np.concatenate([part.bits for part in parts]).tolist(), times.ravel()

    (whole, times), (cut, same) = shots([30]), shots([1, 9, 20])
    assert whole == cut
    assert same == pytest.approx(times, abs=2e-6)
    assert times[-1] == pytest.approx(30 * (251.232e-6 + 251.296e-6) - 250e-6, abs=2e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"noise": None}, "needs the chip's physics"),
        ({"options": {"speed": "2"}}, 'has no option "speed"'),
        ({"seed": -1}, "is negative"),
        ({"physics": {"qubits/Q0/t2": "1 ms"}}, "Q0.t2: T2 cannot exceed twice T1"),
        ({"physics": {"qubits/Q0/anharmonicity": "270 MHz"}}, "a transmon's is negative"),
        ({"physics": {"couplers/Q0-Q1": None}}, 'Q0-Q1 is missing. Add it under "couplers"'),
        ({}, "at most 4 coupled transmons"),
    ],
)
def test_what_the_model_cannot_play_is_refused(tmp_path, changes, message):
    played = program("cz $0, $1;", FIVE, range(5))
    with pytest.raises(drb_ctrl.InputError, match=message):
        backend_of(tmp_path, example=FIVE, **changes).footprint(played)
