import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import drb_ctrl
from drb_adapters.link.client import Client
from drb_adapters.simulators.dense import DenseBackend
from drb_ctrl.core.design import read_design
from drb_ctrl.core.journal import read_history, read_shots
from drb_ctrl.runs.folder import read_run
from tests import racks
from tests.racks import DEVICE, SMALL, Spy
from tests.support import make_device


@pytest.fixture
def out(tmp_path):
    return tmp_path / "run"


def changed(**settings):
    return drb_ctrl.Experiment(**(SMALL.model_dump(exclude_unset=True) | settings))


def by_circuit(folder):
    return np.bincount(np.concatenate([shots.circuits for shots in read_shots(folder)]))


def cancelling():
    cancel = threading.Event()
    return {"cancel": cancel, "on_update": lambda _: cancel.set()}


def test_a_run_finds_the_known_error_and_its_folder_gives_the_same_result(out, capfd):
    updates = []
    result = racks.run(out, changed(circuits=20), shots=150, on_update=updates.append)
    low, high = result.groups[0].r_interval
    assert low < 1 - 0.996**3 < high < 1.2 * low
    assert result == drb_ctrl.analyze(out) == drb_ctrl.load(drb_ctrl.Result, out / "result.json")
    assert 0 < updates[0].shots < result.shots
    assert (updates[0].stopped, updates[-1]) == (None, result)
    assert capfd.readouterr() == ("", "")


def test_a_run_has_the_circuits_that_design_writes_for_its_seed(out, tmp_path):
    racks.run(out, shots=1)
    alone = drb_ctrl.design(DEVICE, tmp_path / "design", SMALL).folder
    for name in ("circuits.csv", "design.json"):
        assert (out / name).read_bytes() == (alone / name).read_bytes()


def test_every_circuit_is_played_once_and_then_again_from_one_upload(out):
    spy = Spy()
    racks.run(out, backend=spy, shots=20)
    rasters = np.concatenate([shots.circuits for shots in read_shots(out)]).reshape(20, 24)
    assert (rasters == rasters[0]).all()
    assert sorted(rasters[0]) == list(range(24)) != rasters[0].tolist()
    assert (len(spy.loads), len(spy.threads)) == (1, 1)


def two_step(qubits, rng):
    if rng.random() < 0.4:
        return {f"{qubits[0]}-{qubits[1]}": "cz"}
    return {qubit: rng.choice(["sx", "rz(pi/2)"]) for qubit in qubits}


LAYER_LIST = [{"gates": {"Q0-Q1": "cz"}}]
LAYER_LIST += [{"gates": {qubit: gate}} for qubit in ("Q0", "Q1") for gate in ("sx", "rz(pi/2)")]
DESIGNS = {
    **{name: {"protocol": name} for name in ("clifford", "binary", "mirror")},
    **{name: {"layers": name} for name in ("two-step", "colours", "alternating", "routed")},
    "list": {"qubits": "Q0,Q1", "layers": "list", "layer_list": LAYER_LIST},
    "interleaved": {"qubits": "Q0,Q1", "protocol": "clifford", "interleave": "cz"},
    "groups": {"qubits": [["Q2"], ["Q1", "Q0"]], "crosstalk": True},
    "register": {"declare_register": True, "target": "zeros"},
    "universal": {"qubits": "Q0,Q1", "layers": "universal"},
    "sampler": {"qubits": "Q0,Q1"},
}


@pytest.mark.parametrize("name", DESIGNS)
def test_every_kind_of_design_runs_and_resumes_with_perfect_scores(out, name):
    experiment = changed(depths=[0, 2, 4], circuits=2, **DESIGNS[name])
    backend = DenseBackend(DEVICE) if name == "universal" else Spy()
    racks.run(out, experiment, backend, shots=3, sampler=two_step if name == "sampler" else None)
    result = racks.resume(out, backend, shots=5)
    assert set(by_circuit(out)) == {5}
    decays = [decay for group in result.groups for decay in group.decays.values()]
    assert {point.mean for decay in decays for point in decay.depths} == {1}


def test_a_run_stops_at_the_precision_asked_for_and_a_cut_changes_nothing(out, tmp_path):
    experiment = changed(circuits=20)
    whole = racks.run(tmp_path / "whole", experiment, precision="8%")
    group = whole.groups[0]
    assert whole.stopped == "precision"
    assert 0.06 < (group.r_interval[1] - group.r_interval[0]) / 2 / group.r <= 0.08
    backend = Spy(step=0.004)
    assert racks.run(out, experiment, backend, precision="8%", **cancelling()).shots < whole.shots
    assert racks.resume(out, backend).stopped == "precision"


def test_a_run_keeps_to_its_time_on_a_virtual_clock_also_across_a_resume(out):
    slow = make_device(3, durations={"reset": "100 ms"})
    first = racks.run(out, backend=Spy(slow, step=0.004), max_time="10m")
    assert first.stopped == "time"
    assert 590 < first.device_time_s <= 600
    assert 3590 < racks.resume(out, Spy(slow, step=0.004), max_time="1h").device_time_s <= 3600


def test_a_run_stops_soon_after_a_drift_and_the_callback_hears_of_it(out, caplog):
    noise = {"step": 0.004, "drift": [{"shape": "step", "size": "200%", "start": "1 s"}]}
    updates = []
    result = racks.run(
        out, backend=Spy(**noise), shots=10**5, stop_on_drift=True, on_update=updates.append
    )
    assert result.stopped == "drift"
    assert 1 < result.device_time_s < 2
    assert updates[-2].drifted
    with caplog.at_level("INFO", "drb_ctrl"):
        assert racks.resume(out, shots=10**6) == result
    assert "`stop_on_drift=False`" in caplog.text
    assert racks.resume(out, shots=2000, stop_on_drift=False).stopped == "shots"


def test_automatic_depths_add_circuits_also_after_a_resume_with_the_runs_sampler(out):
    experiment = changed(qubits="Q0,Q1", depths="auto", circuits=5)
    racks.run(out, experiment, shots=40, sampler=two_step, **cancelling())
    pilot = len(read_design(out).circuits)
    with pytest.raises(drb_ctrl.InputError, match="sampler="):
        racks.resume(out)
    result = racks.resume(out, sampler=two_step)
    assert set(by_circuit(out)[:pilot]) == {12}
    assert set(by_circuit(out)[pilot:]) == {40}
    assert result == drb_ctrl.analyze(out)


def test_stop_when_is_asked_at_doubling_counts_and_ends_the_run(out):
    asked = []

    def is_settled(live):
        asked.append(live.shots // 24)
        return len(asked) == 3

    result = racks.run(out, shots=1000, stop_when=is_settled)
    assert (asked, result.stopped, result.shots) == ([8, 16, 32], "settled", 32 * 24)


def test_a_run_works_inside_an_event_loop(out):
    async def main():
        return racks.run(out, shots=2)

    assert asyncio.run(main()).shots == 48


def test_a_run_on_a_worker_thread_is_cancelled_from_another(out):
    cancel, started = threading.Event(), threading.Event()
    hooks = {"cancel": cancel, "on_update": lambda _: started.set()}
    with ThreadPoolExecutor() as pool:
        future = pool.submit(racks.run, out, shots=10**9, **hooks)
        assert started.wait(120)
        cancel.set()
        assert future.result(120).stopped == "interrupted"
    assert future.result() == drb_ctrl.analyze(out, error_map=False)


def test_a_cancellation_before_any_shot_raises(out):
    cancel = threading.Event()
    cancel.set()
    with pytest.raises(drb_ctrl.Cancelled):
        racks.run(out, cancel=cancel)


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_an_exception_in_the_caller_passes_through_and_loses_no_shot(out, error):
    def fail(_):
        raise error

    spy, threads = Spy(), threading.active_count()
    with pytest.raises(error):
        racks.run(out, backend=spy, shots=1000, on_update=fail)
    assert threading.active_count() == threads
    assert by_circuit(out)[0] >= sum(spy.runs[:-1])
    assert racks.resume(out, spy).shots == 24_000


def test_a_job_that_fails_is_tried_again_and_recorded(out):
    def glitch(number):
        if number in (2, 4):
            raise TimeoutError("the trigger was missed")

    racks.run(out, backend=Spy(before_run=glitch), shots=100)
    assert set(by_circuit(out)) == {100}
    gaps = [entry.event for entry in read_history(out) if entry.event.kind == "gap"]
    assert {(gap.cause, gap.message.partition(", line")[0]) for gap in gaps} == {
        ("failure", "TimeoutError: the trigger was missed (test_run.py")
    }


def test_a_backend_that_keeps_failing_ends_the_run_after_three_retries(out):
    def broken(number):
        if number > 1:
            raise OSError("no power")

    spy = Spy(before_run=broken)
    with pytest.raises(drb_ctrl.LinkError, match=r"no power.* 192 shots so far are safe"):
        racks.run(out, backend=spy, shots=16)
    assert len(spy.runs) == 5


def test_circuits_that_the_backend_cannot_play_leave_no_folder_behind(out):
    with pytest.raises(drb_ctrl.InputError, match=r"program d0.*dense"):
        racks.run(out, changed(qubits="Q0", layers="universal"))
    assert not out.exists()


def test_a_refused_run_removes_only_its_own_files_also_through_a_link(out, tmp_path):
    class Refusing(Spy):
        def load(self, programs):
            (out / "notes.txt").write_text("ours")
            raise drb_ctrl.InputError("no such pulse.")

    out.mkdir()
    (tmp_path / "link").symlink_to(out)
    with pytest.raises(drb_ctrl.InputError, match="no such pulse"):
        racks.run(tmp_path / "link", backend=Refusing())
    assert [path.name for path in out.iterdir()] == ["notes.txt"]


def test_the_advice_to_resume_quotes_a_folder_with_a_space(tmp_path):
    def broken(_):
        raise OSError("no power")

    with pytest.raises(drb_ctrl.LinkError, match=r'drb resume ".*cool down 3"$'):
        racks.run(tmp_path / "cool down 3", backend=Spy(before_run=broken))


def test_resuming_a_finished_run_needs_no_controller_and_changes_nothing(out):
    first, before = racks.run(out, shots=4), (out / "journal.bin").read_bytes()
    assert drb_ctrl.resume(out, report=False) == first
    assert (out / "journal.bin").read_bytes() == before


def test_a_design_folder_is_run_only_on_what_the_user_names(designed):
    folder = designed(DEVICE).folder
    with pytest.raises(drb_ctrl.InputError, match="Give `controller="):
        drb_ctrl.resume(folder)
    assert racks.resume(folder).shots == 600


def test_simulated_shots_are_never_added_to_real_ones(out):
    real = Spy()
    real.virtual_clock = False
    racks.run(out, backend=real, shots=2)
    with pytest.raises(drb_ctrl.InputError, match="Only one of them is a simulator"):
        racks.resume(out, shots=4)
    assert drb_ctrl.analyze(out).shots == 48


def test_a_report_that_cannot_be_drawn_loses_no_result(out, monkeypatch, caplog):
    monkeypatch.setattr("drb_ctrl.api.reports.write_report", lambda *_, **__: 1 / 0)
    assert drb_ctrl.run(DEVICE, out, SMALL, backend=Spy(), shots=1).shots == 24
    assert "report was not written" in caplog.text


def test_a_run_that_fell_silent_takes_the_lease_back_and_loses_no_shot(out, drb_controller):
    spy, intruders = Spy(), []
    endpoint = drb_controller(DEVICE, backend=spy, limits={"lease_seconds": 1.5}).endpoint

    def doze(_):
        if not intruders:
            with Client(endpoint) as intruder:
                intruders.append(intruder.hello(wait=120))

    drb_ctrl.run(DEVICE, out, SMALL, controller=endpoint, on_update=doze, report=False)
    assert set(by_circuit(out)) == {100} == {sum(spy.runs)}
    assert [e.event.cause for e in read_history(out) if e.event.kind == "gap"] == ["lease"]


def test_a_simulator_that_starts_anew_from_its_seed_never_repeats_a_runs_shots(out, drb_controller):
    first, same, other = (drb_controller(DEVICE, seed=seed).endpoint for seed in (0, 0, 1))
    drb_ctrl.run(DEVICE, out, SMALL, controller=first, shots=8, report=False)
    drb_ctrl.resume(out, shots=16, report=False)
    drb_ctrl.resume(out, controller=other, shots=24, report=False)
    with pytest.raises(drb_ctrl.InputError, match="anew from seed 0"):
        drb_ctrl.resume(out, controller=same, shots=32)
    assert set(by_circuit(out)) == {24}


def test_the_device_does_not_wait_for_the_callback_at_a_look(out):
    goes_on, waits = threading.Event(), []
    spy = Spy(step=0.004, before_run=lambda number: number == 2 and goes_on.set())

    def wait_once(live):
        if not waits:
            waits.append((live.shots, goes_on.wait(60)))

    racks.run(out, backend=spy, shots=9, precision="0.1%", on_update=wait_once)
    assert waits == [(8 * 24, True)]


def test_a_resume_with_other_noise_replaces_no_file_in_the_folder(out, tmp_path):
    drb_ctrl.design(DEVICE, out, SMALL)
    (out / "noise.yaml").write_text("readout: 1%  # ours")
    (tmp_path / "other.yaml").write_text("readout: 2%")
    for shots in (1, 2):
        usual = {"backend": "stabilizer", "noise": tmp_path / "other.yaml", "report": False}
        drb_ctrl.resume(out, shots=shots, **usual)
    kept = {path.name: path.read_text() for path in out.glob("noise*")}
    assert kept == {"noise.yaml": "readout: 1%  # ours", "noise-2.yaml": "readout: 2%"}
    assert read_run(out).target.noise == "noise-2.yaml"
