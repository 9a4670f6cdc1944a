import json
from contextlib import closing
from threading import Event

import numpy as np
import pytest

import drb_ctrl
from drb_adapters.vendors.qblox import QbloxBackend, q1asm
from drb_ctrl.core.design import read_design
from drb_ctrl.core.journal import read_history, read_shots
from drb_schemas.transmons import Transmons
from tests.adapters.pulses.support import FIVE, TWO, device_of, edited, program, programs_of
from tests.adapters.vendors.cases import MISTAKES, REGISTERS, labels, settings
from tests.adapters.vendors.twins import target_chances

pytestmark = pytest.mark.vendors


def play(backend, programs, repetitions=1):
    backend.load(programs)
    return backend.run(repetitions, Event())


def chances(twin_rack, designed, example=TWO, qubits=(0, 1), **changes):
    design = designed(device_of(example), qubits=labels(qubits), depths=[0, 4, 12], circuits=3)
    backend, twin = twin_rack(example, qubits, **changes)
    bits = play(backend, programs_of(design)).bits[0]
    return target_chances(design, twin.populations), bits == design.targets


@pytest.mark.parametrize(("example", "qubits"), REGISTERS)
def test_rendered_waveforms_give_the_target(twin_rack, designed, example, qubits):
    found, hits = chances(twin_rack, designed, example, qubits)
    assert found.min() > 0.999
    assert hits.all()


@pytest.mark.parametrize("mistake", MISTAKES)
def test_rendered_waveforms_miss_the_target_after_a_mistake(twin_rack, designed, mistake):
    assert chances(twin_rack, designed, calibration=MISTAKES[mistake])[0].min() < 0.7


def test_mixer_sign_makes_up_for_a_mirrored_mixer_on_a_baseband_module(twin_rack, designed):
    lines = {"modules/2": "qcm", "modules/6": "qrm", "ports/feedline/attenuation_db": None}
    lines |= {"ports/Q1.drive/output": 2}
    mirror = {"mirrored": ("q1.drive",)}
    assert chances(twin_rack, designed, lines=lines, **mirror)[0].min() < 0.7
    lines |= {"ports/Q1.drive/mixer_sign": -1}
    assert chances(twin_rack, designed, lines=lines, **mirror)[0].min() > 0.999


def test_line_delays_make_up_for_unequal_cables(twin_rack, designed):
    cables = {"q0.drive": 37, "q1.drive": 30, "q0-q1.flux": 0, "feedline": 12}
    lines = {"ports/Q1.drive/delay": "7 ns", "ports/Q0-Q1.flux/delay": "37 ns"}
    lines |= {"ports/feedline/delay": "25 ns"}
    assert chances(twin_rack, designed, lines=lines, cables=cables)[0].min() > 0.999


def test_a_whole_run_over_zeromq_brings_back_the_models_outcomes(twin_rack, drb, tmp_path):
    changes = {f"qubits/{q}/{t}": "8 us" for q in ("Q0", "Q1") for t in ("t1", "t2")}
    physics = drb_ctrl.load(Transmons, edited(TWO / "physics.yaml", tmp_path, changes))
    backend, twin = twin_rack(physics=physics)
    with drb_ctrl.serve(backend.device, backend=backend) as server:
        code, out, err = drb(
            *("run", TWO / "device.yaml", "--controller", server.endpoint, "--out", "run"),
            *("--depths", "0,6,24", "--circuits", 3, "--shots", 16, "--seed", 1, "--no-report"),
            "--json",
        )
    assert code == 0, err
    # With a newer kit, q1simulator prints remarks of its own first.
    assert json.loads(out[out.index("{\n") :])["shots"] == 144
    jobs = list(read_shots("run"))
    bits = np.concatenate([shots.bits for shots in jobs])
    assert bits.tolist() == [[min(levels[0], 1), min(levels[1], 1)] for levels in twin.levels]
    targets = read_design("run").targets[np.concatenate([shots.circuits for shots in jobs])]
    expected = np.mean([p[tuple(t)] for p, t in zip(twin.populations, targets, strict=True)])
    assert 0.7 < expected < 0.95
    assert (bits == targets).all(axis=1).mean() == pytest.approx(expected, abs=0.1)


def test_programs_that_read_different_qubits_get_their_own_bins(twin_rack):
    reads = [("x $0;", 0), ("x $0;", 1), ("x $1;", 1), ("x $1;", 0), ("x $1;", 1)]
    bits = play(twin_rack()[0], [program(body, measured=[q]) for body, q in reads], 3).bits
    assert bits[:, :, 0].tolist() == [[1, 0, 1, 0, 1]] * 3


@pytest.mark.parametrize("reset", [0, 64_336, 64_344, 250_000, 1_000_000])
def test_shots_are_as_far_apart_as_their_times_say(twin_rack, reset):
    backend, twin = twin_rack(calibration={"reset_delay": f"{reset} ns"})
    twin._fill = lambda: None
    twin.cluster.config("max_render_time", 1000)
    backend.now = lambda: 0.0
    times = play(backend, [program("x $0;"), program("delay[80us] $1; sx $1;")], 2).times
    acquired = [time for time, _ in twin.cluster.module6.sequencer0.rt_renderer.acq_times[0]]
    assert np.diff(acquired).tolist() == [304 + 1200 + reset + t for t in (80_032, 32, 80_032)]
    assert np.diff(times.ravel()) * 1e9 == pytest.approx(np.diff(acquired))
    assert len({s.rt_renderer.time for s in twin.sequencers() if s.sync_en()}) == 1


@pytest.mark.parametrize("qubits", [(0, 1), (0, 1, 2), (0, 1, 2, 3, 4)])
@pytest.mark.usefixtures("assembler")
def test_the_vendors_assembler_accepts_real_circuits(designed, tmp_path, qubits):
    design = designed(device_of(FIVE), qubits=labels(qubits), depths=[0, 16, 128], circuits=4)
    with closing(QbloxBackend(design.device, settings(FIVE, "qblox", tmp_path))) as backend:
        assert play(backend, programs_of(design), 100).bits.shape == (100, 12, len(qubits))
        assert backend._cluster.module2.get_assembler_status()


@pytest.mark.usefixtures("assembler")
def test_the_vendors_assembler_would_refuse_a_wrong_program(tmp_path, monkeypatch):
    monkeypatch.setattr(q1asm, "shot", lambda *_: ["play 0,0"])
    backend = QbloxBackend(device_of(TWO), settings(TWO, "qblox", tmp_path))
    with closing(backend), pytest.raises(RuntimeError, match=r"(?i)assembl"):
        play(backend, [program("x $0;")])


@pytest.mark.usefixtures("assembler")
def test_a_design_too_large_for_one_upload_is_assembled_in_batches(tmp_path):
    experiment = drb_ctrl.Experiment(depths=[0, 100, 2000], circuits=8, seed=1)
    with closing(QbloxBackend(device_of(TWO), settings(TWO, "qblox", tmp_path))) as backend:
        result = drb_ctrl.run(
            backend.device, "run", experiment, backend=backend, shots=2, report=False
        )
        (plan,) = (entry.event for entry in read_history("run") if entry.event.kind == "scheduled")
        assert (plan.order, plan.batches, result.shots) == ("batches", 2, 48)
        with pytest.raises(RuntimeError, match=r"(?i)assembl"):
            play(backend, programs_of(read_design("run")))


def test_five_qubits_filled_to_capacity_run_without_underrun(twin_rack, designed):
    backend, twin = twin_rack(FIVE, range(5))
    twin._fill = lambda: None
    twin.cluster.config("max_render_time", 1000)
    (deep,) = programs_of(designed(backend.device, depths=[500], circuits=1))
    needs = backend.footprint(deep)
    fits = min(room // needs[name] for name, room in backend.capacity().items())
    assert play(backend, [deep] * fits).bits.shape == (1, fits, 5)
    assert max(len(s.q1core.lines) for s in twin.sequencers()) > 15_000


def test_an_error_flag_fails_the_job_and_stops_every_sequencer(twin_rack, monkeypatch):
    backend, twin = twin_rack()
    shot = q1asm.shot

    def starved(schedule, sequencer, number):
        return ["nop"] * 2000 * (sequencer.frame == "q0.drive") + shot(schedule, sequencer, number)

    monkeypatch.setattr(q1asm, "shot", starved)
    with pytest.raises(drb_ctrl.DrbError, match=r"slot 2 \(q0.drive\) reports \w+UNDERFLOW"):
        play(backend, [program("x $0; x $1;")], 100_000)
    assert {s.run_state for s in twin.sequencers() if s.sync_en()} == {"STOPPED"}


def test_a_cancel_stops_the_sequencers_and_keeps_the_whole_repetitions(twin_rack):
    backend, twin = twin_rack()
    twin._fill = lambda: None
    twin.cluster.config("max_render_time", 1000)
    reader = twin.cluster.module6.sequencer0.rt_renderer

    class Soon(Event):
        def wait(self, seconds):
            return super().wait(seconds) or min(taken()) > 10

    def taken():
        readers = twin.cluster.module6.sequencers[:2]
        return [s.rt_renderer.acq_count[0].sum() for s in readers]

    backend.load([program("x $0;"), program("x $1;")])
    bits = backend.run(60_000, Soon()).bits
    assert 4 <= len(bits) < min(taken()) // 2 < 60_000
    assert reader.acq_count[0].max() == 1
    assert {s.run_state for s in twin.sequencers() if s.sync_en()} == {"STOPPED"}


@pytest.mark.parametrize("count", [0, 2])
def test_a_bin_without_exactly_one_shot_fails_the_job(twin_rack, count):
    backend, twin = twin_rack()
    reader = twin.cluster.module6.sequencer1.rt_renderer
    twin._fill = lambda: reader.acq_count[0].put(2, count)
    with np.errstate(all="ignore"), pytest.raises(drb_ctrl.DrbError, match="only 2 of 4"):
        play(backend, [program("x $0;")], 4)


def test_a_fault_of_the_cluster_fails_the_job(twin_rack):
    backend, twin = twin_rack()
    twin.cluster.get_num_system_error = lambda: 1
    with pytest.raises(drb_ctrl.DrbError, match="The Cluster reports"):
        play(backend, [program("x $0;")])


def test_an_open_cluster_is_left_open_and_free_for_other_programs(twin_rack):
    backend, twin = twin_rack()
    play(backend, [program("x $0;")])
    backend.close()
    assert type(twin.cluster).exist(twin.cluster.name)
    assert not any(sequencer.sync_en() for sequencer in twin.sequencers())


@pytest.mark.parametrize(("slot", "found"), [("4", "qcm"), ("9", "nothing")])
def test_a_module_that_is_not_as_the_wiring_says_is_refused(twin_rack, tmp_path, slot, found):
    given = settings(TWO, "qblox", tmp_path, lines={"dummy": None})
    cluster = twin_rack()[1].cluster
    settings(TWO, "qblox", tmp_path, lines={"dummy": None, f"modules/{slot}": "qrm"})
    with pytest.raises(drb_ctrl.InputError, match=f"modules.{slot}: the Cluster has {found} in"):
        QbloxBackend(device_of(TWO), given, cluster=cluster)
