"""What a run does to instruments that a lab has set up, seen in the emulator's nodes."""

import json
import re
from contextlib import closing
from pathlib import Path
from threading import Event

import numpy as np
import pytest

import drb_ctrl
from drb_adapters.vendors.laboneq import LabOneQBackend
from tests.adapters.pulses.support import TWO, device_of, program
from tests.adapters.vendors.cases import BRISK, settings
from tests.adapters.vendors.emulated_rack import AWG, FILTERS, FLUX, QC, EmulatedRack

pytestmark = pytest.mark.vendors

EXPERIMENT = drb_ctrl.Experiment(depths=[0, 2, 4], circuits=2, seed=1)
EVERY_LINE = "sx $0; sx $1; cz $0, $1; sx $0;"
PORT = "ports/Q0-Q1.flux"
BIASED = {f"{FLUX}/on": 1, f"{FLUX}/offset": 0.21, f"/{AWG}/sigouts/5/on": 1}
BIASED |= {f"{FLUX}/precompensation/{node}": value for node, value in FILTERS.items()}
NO_SETTING = re.compile(
    r"\*|/(data|wave|waves/\d+|assignmentvec|clearwave|clear|reset|busy|ready|status|progress)$"
    r"|/(acquired|availableslots|sourceactual|errors)$|referenceclock.*/freq$"
    r"|/(awgs?(/\d)?|generator|result|execution|scopes/0)/enable$"
)
"""Memory, commands and states, and the wildcards that the emulator takes for names."""


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """The instruments, and a function that makes a backend for their address."""
    rack = EmulatedRack(monkeypatch)
    rack.set(BIASED)

    def make(lines=None, session=None):
        lines = {"emulate": None, "address": "server.invalid"} | (lines or {})
        given = settings(TWO, "laboneq", tmp_path, BRISK, lines)
        return closing(LabOneQBackend(device_of(TWO), given, session=session))

    return rack, make


def play(backend, text=EVERY_LINE):
    backend.load([program(text)])
    backend.run(1, Event())
    return backend._compiled[1]


def scramble(rack, make):
    """Gives every setting that LabOne Q writes a value that it would not write."""
    with make() as backend:
        play(backend)
    written = [re.compile(path.replace("*", "[^/]+")) for path in dict(rack.writes)]
    paths = [path for path in rack.nodes() if any(write.fullmatch(path) for write in written)]
    paths = [path for path in paths if not (NO_SETTING.search(path) or "/clocks/" in path)]
    # The emulator has more channels than the instruments do.
    paths = [path for path in paths if not re.search("/(awgs/[4-7]|qachannels/[1-7])/", path)]
    assert len(paths) > 100
    rack.set({path: 77 + k for k, path in enumerate(paths) if "precompensation" not in path})
    rack.set(BIASED)
    rack.writes.clear()


def differences(before, after):
    return {
        path: (before.get(path), value)
        for path, value in after.items()
        if not NO_SETTING.search(path) and not np.array_equal(before.get(path, 0), value)
    }


@pytest.mark.parametrize("end", ["success", "failure", "cancel"])
def test_every_setting_is_as_it_was_after_a_run(lab, end):
    (rack, make), cancel, during = lab, Event(), {}
    scramble(rack, make)
    before = rack.nodes()
    with make() as backend, drb_ctrl.serve(backend.device, backend=backend) as server:
        assert rack.writes == []
        run = backend._session.run

        def watched(experiment):
            results = run(experiment)
            during.update(rack.nodes())
            if end == "failure":
                rack.set({f"/{QC}/sgchannels/0/awg/enable": 1})
                raise drb_ctrl.InputError("broken.")
            if end == "cancel":
                cancel.set()
            return results

        backend._session.run = watched
        options = {"controller": server.endpoint, "cancel": cancel, "report": False}
        try:
            drb_ctrl.run(backend.device, "run", EXPERIMENT, shots=2, **options)
        except drb_ctrl.DrbError:
            assert end != "success"
        assert differences(before, rack.nodes()) == {}
        assert rack.nodes()[f"/{QC}/sgchannels/0/awg/enable"] == 0
    changed = differences(before, during)
    assert len(changed) > 80
    if end == "success":
        (entry,) = json.loads(Path("run/settings.json").read_text())["entries"]
        found, used = entry["settings"]["found"], entry["settings"]["used"]
        assert {path: found[path] for path in changed} == {p: before[p] for p in changed}
        assert used["q0-q1.flux.voltage_offset"] == 0.21
        assert used["q0-q1.flux.precompensation"]["bounce"] == {"delay": 1e-8, "amplitude": -0.02}


def test_an_shfqc_with_no_hub_gets_its_triggers_setting_back(lab):
    (rack, make), node = lab, f"/{QC}/system/internaltrigger/repetitions"
    rack.set({node: 9})
    with make({"instruments/awg": None, "instruments/hub": None, PORT: None}) as backend:
        play(backend, "sx $0; sx $1;")
        assert rack.nodes()[node] == 1
    assert rack.nodes()[node] == 9


def test_the_other_output_of_a_flux_pair_is_never_written(lab):
    rack, make = lab
    with make({f"{PORT}/output": 1}) as backend:
        play(backend)
    assert rack.written(f"/{AWG}/sigouts/1/on") == [1]
    assert [path for path, _ in rack.writes if path.startswith(FLUX)] == []


def test_the_bias_and_the_predistortion_never_leave_their_values(lab):
    rack, make = lab
    with make() as backend:
        play(backend)
    for path, value in BIASED.items():
        assert all(np.array_equal(written, value) for written in rack.written(path)), path
    assert rack.written(f"{FLUX}/precompensation/fir/enable") == [1]


def test_a_bias_and_predistortion_in_the_wiring_hold_for_the_run_alone(lab):
    rack, make = lab
    filters = {"exponentials": [{"time_constant": "50 ns", "amplitude": -0.1}]}
    before = rack.nodes()
    with make({f"{PORT}/voltage_offset": -0.3, f"{PORT}/precompensation": filters}) as backend:
        play(backend)
        names = ("exponentials/0/timeconstant", "exponentials/0/amplitude", "fir/enable")
        during = [rack.nodes()[f"{FLUX}/precompensation/{name}"] for name in names]
        assert [rack.nodes()[f"{FLUX}/offset"], *during] == pytest.approx([-0.3, 5e-8, -0.1, 0])
    assert not differences(before, rack.nodes()).keys() & BIASED.keys()


def test_a_labs_session_keeps_what_is_in_its_setup_and_else_what_is_on_the_instrument(lab):
    from laboneq.simple import SignalCalibration

    rack, make = lab
    with make() as first:
        session, flux = first._session, first._mapped["s4"]
    session.connect()
    for calibration, offset in [(None, 0.21), (SignalCalibration(voltage_offset=0.4), 0.4)]:
        flux.calibration = calibration
        with make(session=session) as backend:
            play(backend)
            assert rack.nodes()[f"{FLUX}/offset"] == offset
            assert rack.nodes()[f"{FLUX}/precompensation/enable"] == 1
        assert rack.nodes()[f"{FLUX}/offset"] == 0.21
    assert (session.connection_state.connected, rack.connections) == (True, 1)
    session.disconnect()


def test_the_waveforms_do_not_depend_on_how_the_instruments_were_left(lab):
    rack, make = lab
    played = []
    for _ in range(2):
        with make() as backend:
            play(backend)
        played.append({path: str(getattr(value, "complex", value)) for path, value in rack.writes})
        scramble(rack, make)
    played = [{p: v for p, v in each.items() if "/clocks/" not in p} for each in played]
    assert played[0].items() <= played[1].items()
    assert f"/{QC}/sgchannels/0/awg/waveform/waves/0" in played[0]


@pytest.mark.parametrize(
    ("left", "message"),
    [
        ({f"/{AWG}/system/clocks/sampleclock/freq": 2.4e9}, r"2\.4 GHz.*every flux bias"),
        ({f"/{AWG}/awgs/3/enable": 1}, "awgs/3/enable is 1: a program is running"),
    ],
)
def test_a_connection_that_would_drop_a_bias_is_refused(lab, left, message):
    rack, make = lab
    rack.set(left)
    with make() as backend, pytest.raises(drb_ctrl.InputError, match=message):
        play(backend)
    assert (rack.connections, rack.writes) == (0, [])


def test_a_sample_clock_that_is_safe_to_change_is_put_back(lab):
    rack, make = lab
    clock = f"/{AWG}/system/clocks/sampleclock/freq"
    rack.set({clock: 2.4e9, f"{FLUX}/on": 0, f"/{AWG}/sigouts/5/on": 0})
    with make() as backend:
        play(backend)
        assert rack.nodes()[clock] == 2e9
    assert (rack.nodes()[clock], rack.nodes()[f"{FLUX}/on"]) == (2.4e9, 0)


@pytest.mark.parametrize(
    ("node", "key", "value"),
    [("offset", "voltage_offset", 0.1), ("precompensation/fir/enable", "precompensation", {})],
)
def test_what_cannot_be_read_must_be_stated_before_anything_connects(lab, node, key, value):
    from laboneq.controller.devices.zi_emulator import NodeExcluded

    rack, make = lab
    rack.devices[AWG]._node_tree[f"sigouts/0/{node}"] = NodeExcluded()
    with make() as backend, pytest.raises(drb_ctrl.InputError, match=rf"flux\.{key}: .* Add this"):
        play(backend)
    with make({f"{PORT}/{key}": value}) as backend:
        backend.begin_lease()
    assert rack.connections == 0


def test_options_are_read_from_the_instrument_and_wrong_ones_are_refused(lab):
    rack, make = lab
    rack.set({f"/{AWG}/features/options": "MF\nME"})
    with pytest.raises(drb_ctrl.InputError, match=r'awg\.options: .* has "HDAWG8/MF/ME"'):
        make()
    with make({"instruments/awg/options": None}) as backend:
        play(backend)
    assert rack.written(f"{FLUX}/precompensation/enable") == []


def test_a_range_that_is_left_out_is_kept_and_recorded(lab):
    rack, make = lab
    node = f"/{QC}/qachannels/0/input/range"
    rack.set({node: -35.0})
    with make({"ports/feedline/input_range": None}) as backend:
        play(backend)
        assert rack.nodes()[node] == backend.settings_record().used[node] == -35


@pytest.mark.parametrize(("drive", "flux"), [(7, 12), (124, 31), (1003, 333)])
def test_each_line_is_held_back_by_its_delay_once(lab, drive, flux):
    from laboneq.simple import OutputSimulator

    rack, make = lab
    outputs = {
        f"{QC}/sgchannels_0_output": f"/{QC}/sgchannels/0/output/delay",
        f"{AWG}/sigouts_0": f"{FLUX}/delay",
        f"{QC}/qachannels_0_output": f"/{QC}/qachannels/0/generator/delay",
        f"{QC}/qachannels_0_input": f"/{QC}/qachannels/0/readout/integration/delay",
    }

    def onsets(lines):
        """The first pulse in each program, and then the delay in the instrument's node."""
        with make(lines) as backend:
            simulator, nodes = OutputSimulator(play(backend)), rack.nodes()
        # The simulator's own times hold a part of the nodes' delays, so samples are counted.
        waves = [
            simulator.get_snippet(c.replace("input", "output"), -1e-6, 2e-5).wave for c in outputs
        ]
        starts = np.array([np.flatnonzero(wave)[0] / 2 for wave in waves])
        return starts + [1e9 * nodes[node] for node in outputs.values()]

    delays = {"Q0.drive": drive, "Q0-Q1.flux": flux, "feedline": 24}
    later = onsets({f"ports/{port}/delay": f"{ns} ns" for port, ns in delays.items()})
    assert later - onsets({}) == pytest.approx([drive, flux, 24, 24])
