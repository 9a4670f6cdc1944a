"""What a run does to a Cluster that a lab has set up, seen in the vendor's own driver."""

import json
import uuid
import warnings
from contextlib import closing
from pathlib import Path
from threading import Event

import numpy as np
import pytest

import drb_ctrl
from drb_adapters.vendors.qblox import QbloxBackend
from drb_adapters.vendors.qblox.q1asm import IDLE
from tests.adapters.pulses.support import TWO, device_of, program
from tests.adapters.vendors.cases import settings

pytestmark = pytest.mark.vendors

EXPERIMENT = drb_ctrl.Experiment(depths=[0, 2, 4], circuits=2, seed=1)
EVERY_LINE = "sx $0; sx $1; cz $0, $1; sx $0;"
BASEBAND = {"modules/2": "qcm", "modules/6": "qrm", "ports/feedline/attenuation_db": None}
BASEBAND |= {"ports/Q1.drive/output": 2}
ODD = {
    "real_mode_en": True,
    "nco_freq": -37e6,
    "nco_phase_offs": 41.0,
    "nco_prop_delay_comp": 17,
    "nco_prop_delay_comp_en": True,
    "gain_awg_path0": 0.3,
    "gain_awg_path1": -0.6,
    "upsample_rate_awg_path0": 3,
    "integration_length_acq": 444,
    "thresholded_acq_trigger_en": True,
    "sync_en": True,
}
LABS_PROGRAM = {"program": "wait 100\nstop", "waveforms": {}, "weights": {}, "acquisitions": {}}


def put(part, **values):
    for name, value in values.items():
        if name in part.parameters:
            part.parameters[name].set(value)


def connect(sequencer, **outputs):
    put(sequencer, **{f"connect_out{k}": "off" for k in range(4)} | outputs)


def state(cluster):
    modules = cluster.get_connected_modules().values()
    parts = [cluster, *modules, *(s for module in modules for s in module.sequencers)]
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        return {
            f"{part.name.removeprefix(cluster.name)}.{name}": parameter.get()
            for part in parts
            for name, parameter in part.parameters.items()
            if parameter.settable and name != "sequence"
        }


@pytest.fixture
def lab(tmp_path, monkeypatch, has_assembler):
    """The dummy as a lab has left it, and a function that makes a backend on it."""
    import qblox_instruments as kit
    from qblox_instruments.ieee488_2 import module_dummy_transport

    if not has_assembler:
        transport = module_dummy_transport.ModuleDummyTransport
        monkeypatch.setattr(transport, "_set_sequencer_program", lambda *_: None)
    kinds = {2: "QCM_RF", 4: "QCM", 6: "QRM_RF", 8: "QCM"}
    modules = {slot: kit.ClusterType[f"CLUSTER_{kind}"] for slot, kind in kinds.items()}
    cluster = kit.Cluster(f"lab_{uuid.uuid4().hex}", dummy_cfg=modules)
    for module in cluster.get_connected_modules().values():
        put(module, out0_lo_freq=6.1e9, out1_lo_freq=5.13e9, out0_in0_lo_freq=7.7e9, out0_att=8)
        put(module, out0_offset=0.21, out2_offset=-0.4, out0_offset_path0=3.0, in0_att=6)
        for sequencer in module.sequencers:
            connect(sequencer)
            put(sequencer, **ODD, offset_awg_path0=0.05, cont_mode_en_awg_path1=True)
    # It drives Q1 with a calibrated mixer, biases our coupler, and parks a qubit on output 2.
    drive, coupler, parking = cluster.module2.sequencer3, *cluster.module4.sequencers[1::-1]
    put(drive, connect_out1="IQ", nco_freq=121e6, mixer_corr_gain_ratio=1.0625)
    put(coupler, connect_out0="I", offset_awg_path0=0.125, cont_mode_en_awg_path1=False)
    put(parking, connect_out2="I", offset_awg_path0=0.25)
    put(cluster.module2.sequencer4, connect_out0="IQ", connect_out1="IQ")
    drive.sequence(LABS_PROGRAM)
    # The dummy cannot calibrate a mixer, and must not be asked to.
    put(cluster.module2, out0_lo_freq_cal_type_default="lo and sidebands")
    put(drive, nco_freq_cal_type_default="sideband")
    monkeypatch.setattr(drive, "sideband_cal", None)
    monkeypatch.setattr(cluster.module2, "out0_lo_cal", None)

    def make(lines=None):
        given = settings(TWO, "qblox", tmp_path, lines={"dummy": None} | (lines or {}))
        backend = QbloxBackend(device_of(TWO), given, cluster=cluster)
        # Unless it is told that this is a dummy, it finds the bins empty.
        backend._wiring = backend._wiring.model_copy(update={"dummy": True})
        return closing(backend)

    with closing(cluster):
        yield cluster, make


@pytest.mark.parametrize("end", ["success", "failure", "cancel"])
def test_every_setting_is_as_it_was_after_a_run(lab, monkeypatch, end):
    (cluster, make), cancel, during = lab, Event(), []
    before = state(cluster)

    def check_system():
        during.append(during[0] if during else state(cluster))
        if end == "failure":
            raise drb_ctrl.InputError("broken.")
        if end == "cancel":
            cancel.set()

    with make() as backend, drb_ctrl.serve(backend.device, backend=backend) as server:
        monkeypatch.setattr(backend, "_check_system", check_system)
        options = {"controller": server.endpoint, "cancel": cancel, "report": False}
        try:
            drb_ctrl.run(backend.device, "run", EXPERIMENT, shots=3, **options)
        except drb_ctrl.DrbError:
            assert end != "success"
        assert state(cluster) == before
    assert cluster.module2.sequencer3.sequence.cache() == LABS_PROGRAM
    changed = {name for name, value in during[0].items() if value != before[name]}
    assert {"_module2.out0_lo_freq", "_module8_sequencer0.sync_en"} < changed
    if end == "success":
        (entry,) = json.loads(Path("run/settings.json").read_text())["entries"]
        found, used = entry["settings"]["found"], entry["settings"]["used"]
        for name in changed:
            assert found[name[1:].replace("_sequencer", ".sequencer")] == before[name]
        assert (used["module4.out0_offset"], used["module6.in0_att"]) == pytest.approx((0.21, 6))
        assert used["module4.sequencer1.offset_awg_path0"] == 0.125
        assert used["calibration"]["reset_delay"] == pytest.approx(250e-6)


def test_a_load_keeps_every_bias_and_touches_no_line_that_it_does_not_use(lab):
    cluster, make = lab
    before = state(cluster)
    with make() as backend:
        backend.load([program("x $0;", measured=[0])])
        changed = {name for name, value in state(cluster).items() if value != before[name]}
        assert not [name for name in changed if "module4" in name and "sync_en" not in name]
        assert not [name for name in changed if "module2" in name and "out1" in name]
        backend.load([program(EVERY_LINE)])
        parking, coupler = cluster.module4.sequencers[:2]
        assert (parking.connect_out2(), parking.offset_awg_path0()) == ("I", 0.25)
        assert (coupler.connect_out0(), coupler.offset_awg_path0()) == ("I", 0.125)
        assert coupler.sync_en()
        assert cluster.module2.sequencer4.connect_out0() == "off"
    assert state(cluster) == before


@pytest.mark.parametrize(
    ("lines", "ratio", "warnings"),
    [
        ({}, 1.0625, 0),
        ({"ports/Q1.drive/mixer_gain_ratio": 1}, 1, 0),
        ({"ports/Q1.drive/lo": "5.131 GHz"}, 1, 1),
        ({"ports/Q1.drive/lo": "5.131 GHz", "ports/Q1.drive/mixer_gain_ratio": 1}, 1, 0),
        ({"ports/Q1.drive/mixer_sign": -1}, 1, 1),
    ],
)
def test_the_labs_mixer_correction_is_kept_for_the_tone_that_it_was_made_for(
    lab, caplog, lines, ratio, warnings
):
    cluster, make = lab
    with make(lines) as backend:
        for text in ("x $0;", "sx $1;", "x $1;"):
            backend.load([program(text)])
        assert caplog.text.count("was made for another tone") == warnings
        (playing,) = (s for s in cluster.module2.sequencers if s.sync_en())
        assert playing.mixer_corr_gain_ratio() == ratio
        reader = cluster.module6.sequencer0
        assert (reader.nco_prop_delay_comp_en(), reader.nco_phase_offs()) == (False, 0)


def test_a_program_that_the_lab_has_since_replaced_is_not_put_back(lab):
    cluster, make = lab
    drive = cluster.module2.sequencer3
    drive.update_sequence(program="wait 200\nstop")
    with make() as backend:
        backend.load([program("x $1;")])
    assert drive.sequence.cache()["program"] == IDLE


def test_a_module_with_no_sequencer_to_spare_is_refused_untouched(lab):
    cluster, make = lab
    for sequencer in cluster.module4.sequencers:
        connect(sequencer, connect_out3="I")
        put(sequencer, offset_awg_path0=0, cont_mode_en_awg_path1=False)
    before = state(cluster)
    with make() as backend:
        with pytest.raises(drb_ctrl.InputError, match=r'4 has no sequencer free for "q0-q1\.flux"'):
            backend.load([program(EVERY_LINE)])
        assert state(cluster) == before
        backend.load([program("x $0;")])


def test_a_setting_that_cannot_be_put_back_is_named_and_the_rest_are(lab, monkeypatch):
    cluster, make = lab
    before = state(cluster)
    with make() as backend:
        backend.load([program(EVERY_LINE)])
        monkeypatch.setattr(cluster.module6.out0_att, "set", lambda _: 1 / 0)
        with pytest.raises(drb_ctrl.DrbError, match=r"first module6\.out0_att = 8"):
            backend.end_lease()
    assert state(cluster) == before | {"_module6.out0_att": 20}


def finish(sequencer, text):
    sequencer.sequence(LABS_PROGRAM | {"program": text})
    sequencer.arm_sequencer()
    sequencer.start_sequencer()
    sequencer.get_sequencer_status(1)


def waves(twin):
    return {
        (port, sequencer.nco_freq(), path): output.data
        for port, sequencer, _ in twin._sources()
        for path, output in sequencer.get_output().items()
        if path in "IQ"
    }


@pytest.mark.parametrize("lines", [{}, BASEBAND], ids=["rf", "baseband"])
def test_the_waveforms_do_not_depend_on_what_ran_before(twin_rack, lines):
    played = []
    for is_used in (False, True):
        backend, twin = twin_rack(lines=lines)
        for sequencer in twin.sequencers() if is_used else ():
            left = "set_awg_gain 900,-70\nset_awg_offs 500,600\nset_freq 4000\nset_mrk 15"
            finish(sequencer, f"{left}\nupd_param 100\nstop")
            put(sequencer, **ODD, offset_awg_path1=0.1, mixer_corr_gain_ratio=1.3)
        backend.load([program(EVERY_LINE)])
        backend.run(2, Event())
        played.append(waves(twin))
    assert played[0].keys() == played[1].keys()
    assert len(played[0]) == 9
    for name, wave in played[0].items():
        assert np.array_equal(wave, played[1][name]), name


def test_a_bias_that_a_program_has_left_stays_under_the_flux_pulses(twin_rack):
    backend, twin = twin_rack()
    twin._fill = lambda: None
    coupler = twin.cluster.module4.sequencer2
    coupler.connect_out0("I")
    finish(coupler, "set_awg_offs 4096,0\nupd_param 100\nstop")
    backend.load([program(EVERY_LINE)])
    backend.run(1, Event())
    volts = coupler.get_output()["I"].data
    assert (volts.min(), volts[-1]) == pytest.approx((2.5 / 8, 2.5 / 8))
    assert volts.max() == pytest.approx(2.5 * (1 / 8 + 0.7103), abs=1e-3)


def test_a_program_that_is_running_on_the_line_is_refused_and_one_elsewhere_goes_on(twin_rack):
    backend, twin = twin_rack()
    twin._fill = lambda: None
    busy = twin.cluster.module2.sequencer0
    busy.connect_out1("IQ")
    busy.run_state = "RUNNING"
    backend.load([program("x $0;")])
    backend.run(1, Event())
    with pytest.raises(drb_ctrl.InputError, match="Sequencer 0 in slot 2 is running"):
        backend.load([program("x $1;")])
    assert (busy.run_state, busy.connect_out1()) == ("RUNNING", "IQ")
    busy.run_state = "STOPPED"


@pytest.mark.parametrize("end", ["success", "failure", "cancel"])
def test_only_the_used_switch_opens_and_it_is_shut_however_a_job_ends(twin_rack, end):
    backend, twin = twin_rack()
    twin._fill = lambda: None
    twin.cluster.config("max_render_time", 1000)
    backend.load([program("x $1;")])
    (drive,) = (s for s in twin.cluster.module2.sequencers if s.sync_en())

    class Later(Event):
        def wait(self, seconds):
            if super().wait(seconds) or drive.rt_renderer.settings.marker != 0b10:
                return False
            return end == "cancel" or 1 / 0

    if end == "success":
        backend.run(1, Event())
        assert [bool(edges) for edges in drive.rt_renderer.marker_out] == [0, 1, 0, 0]
    elif end == "cancel":
        assert len(backend.run(100_000, Later()).bits) < 100_000
    else:
        with pytest.raises(ZeroDivisionError):
            backend.run(100_000, Later())
    assert {sequencer.rt_renderer.settings.marker for sequencer in twin.sequencers()} == {0}


def test_a_switch_that_the_lab_holds_open_for_another_line_stays_open(lab):
    cluster, make = lab
    drive = cluster.module2.sequencer3
    put(drive, marker_ovr_en=True, marker_ovr_value=0b01)
    with make() as backend:
        backend.load([program("x $1;")])
        assert (drive.marker_ovr_en(), drive.marker_ovr_value()) == (True, 0b11)
    assert drive.marker_ovr_value() == 0b01
