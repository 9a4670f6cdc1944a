import json
import logging
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from qiskit_ibm_runtime import IBMBackend, SamplerV2
from qiskit_ibm_runtime.api.session import STATUS_FORCELIST, PostForcelistRetry
from qiskit_ibm_runtime.server_side.sampler import SamplerV2 as ServerSideSampler

import drb_ctrl
from drb_adapters.link import provider_jobs
from drb_adapters.link.errors import Cancelled
from drb_adapters.vendors.qiskit import QiskitBackend
from drb_ctrl.core.journal import read_shots
from drb_ctrl.runs.interruption import Interruption
from hil_tests.processes import until
from tests import ibm
from tests.adapters.simulators.support import program

SMALL = drb_ctrl.Experiment(qubits="Q0,Q1", depths=[0, 4, 16], circuits=4, seed=1)
SHOTS = 12 * 20


@pytest.fixture
def cloud(tmp_path, monkeypatch, caplog):
    caplog.set_level(logging.INFO, "drb_ctrl")
    monkeypatch.setattr(provider_jobs, "SEARCH_AGAIN_SECONDS", 0.01)
    yield from ibm.mocked_cloud(tmp_path / "cloud", monkeypatch)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "run"


def backend(executor=None):
    chip = ibm.chip()
    return QiskitBackend(drb_ctrl.import_device(chip), executor=executor or chip)


def run(out, experiment=SMALL, executor=None, **settings):
    on = backend(executor)
    usual = {"shots": 20, "report": False, "error_map": False}
    return drb_ctrl.run(on.device, out, experiment, backend=on, **usual | settings)


def resume(out, **settings):
    return drb_ctrl.resume(out, backend=backend(), report=False, error_map=False, **settings)


def states(out):
    path = out / "jobs.json"
    jobs = json.loads(path.read_text())["jobs"] if path.exists() else []
    return [(job["id"], job["state"]) for job in jobs]


def cancel_once_queued(out):
    cancel = threading.Event()
    with ThreadPoolExecutor() as pool:
        future = pool.submit(run, out, cancel=cancel)
        until(lambda: states(out) == [("job-000", "queued")] or future.done(), "the queue")
        cancel.set()
        return future.result()


def test_the_guard_refuses_what_is_not_loopback(cloud):
    # Only the event is raised: no socket is made, and nothing is looked up.
    sys.audit("socket.connect", None, ("127.0.0.1", 1))
    with pytest.raises(PermissionError):
        sys.audit("socket.connect", None, ("anything else", 1))
    cloud.clear("escaped")


def test_a_real_ibm_backend_runs_in_one_job_and_gives_the_error_that_was_put_in(cloud, out, caplog):
    assert type(ibm.chip()) is IBMBackend
    experiment = drb_ctrl.Experiment(qubits="Q0,Q1", depths=[0, 16, 48], circuits=15, seed=1)
    result = run(out, experiment, shots=100)
    (group,), (job,) = result.groups, cloud.submitted
    assert group.r_interval[0] < 0.03 * group.two_qubit_gates_per_layer < group.r_interval[1]
    circuits, shots, sent = cloud.circuits(job)
    assert (len(circuits), shots, result.shots) == (45, 100, 4500)
    options = sent.passthrough_data["post_processor"]
    assert not options["twirling"]
    assert not options["options"]["dynamical_decoupling"]["enable"]
    assert states(out) == [("job-000", "fetched")]
    said = caplog.text.index("To submit: 1 job, with 4,500 shots in all of 45 circuits.\n")
    assert said < caplog.text.index("Job job-000")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("sampler", [SamplerV2, ServerSideSampler])
def test_times_come_from_the_spans_and_leave_out_the_queue(cloud, out, sampler):
    run(out, executor=sampler(ibm.chip()))
    result = resume(out, shots=30)
    times = np.concatenate([shots.times for shots in read_shots(out)]) - ibm.BEGAN.timestamp()
    assert np.unique(times).tolist() == [1.5, 4.5, 86401.5, 86404.5]
    assert result.device_time_s == drb_ctrl.analyze(out, error_map=False).device_time_s == 12


def test_a_queue_outlasts_every_time_limit_with_its_state_shown(cloud, out, caplog):
    cloud.set("queue")
    on, limits = backend(), {"job_seconds": 0.05}
    with (
        drb_ctrl.serve(on.device, backend=on, limits=limits) as server,
        ThreadPoolExecutor() as pool,
    ):
        link = {"controller": server.endpoint, "timeout": 1, "report": False, "error_map": False}
        future = pool.submit(drb_ctrl.run, on.device, out, SMALL, shots=20, **link)
        until(lambda: "Job job-000: queued" in caplog.text or future.done(), "the queue")
        assert states(out) == [("job-000", "queued")]
        time.sleep(1.5)
        cloud.clear("queue")
        assert future.result().shots == SHOTS
    assert len(cloud.submitted) == 1


@pytest.mark.parametrize("fault", ["break-poll", "break-download", "break-search", "lose-answer"])
def test_a_call_that_fails_costs_no_second_job(cloud, out, fault):
    cloud.set(fault, 10)
    assert run(out).shots == SHOTS
    assert len(cloud.submitted) == 1


def test_a_submission_that_ibms_client_repeats_is_paid_for_once(cloud, out, caplog):
    assert PostForcelistRetry(status_forcelist=STATUS_FORCELIST).is_retry("POST", 504)
    cloud.set("send-twice")
    assert run(out).shots == SHOTS
    assert (states(out), cloud.has("Cancelled-job-001")) == ([("job-000", "fetched")], True)
    assert "The copy, job-001, is cancelled." in caplog.text


def test_a_submission_that_never_arrived_is_made_by_the_resume(cloud, out):
    cloud.set("refuse-submission")
    with pytest.raises(drb_ctrl.DrbError, match=r"the gateway is down.*drb resume"):
        run(out)
    assert resume(out, max_jobs=1).shots == SHOTS
    assert states(out) == [(None, "absent"), ("job-000", "fetched")]


def test_a_cancel_reaches_ibm_even_at_the_second_attempt(cloud, out):
    cloud.set("queue")
    cloud.set("break-cancel")
    with pytest.raises(Cancelled):
        cancel_once_queued(out)
    assert cloud.has("Cancelled-job-000")
    assert states(out) == [("job-000", "cancelled")]


@pytest.mark.parametrize(("can_fetch", "state"), [(True, "queued"), (False, "cancelled")])
def test_sigterm_during_the_upload_leaves_only_a_job_that_can_be_fetched(
    cloud, out, monkeypatch, can_fetch, state
):
    cancel, upload = Interruption(), ibm.Cloud.program_run

    def interrupted_upload(*arguments, **keywords):
        cancel.receive(signal.SIGTERM)
        time.sleep(0.3)
        return upload(*arguments, **keywords)

    cloud.set("queue")
    monkeypatch.setattr(ibm.Cloud, "program_run", interrupted_upload)
    monkeypatch.setattr("drb_adapters.vendors.qiskit_providers._OnIbm.can_fetch", can_fetch)
    with pytest.raises(Cancelled):
        run(out, cancel=cancel)
    assert states(out) == [("job-000", state)]


def test_a_cancel_that_comes_too_late_keeps_the_shots(cloud, out):
    cloud.set("queue")
    cloud.set("finish-on-cancel")
    assert cancel_once_queued(out).shots == SHOTS


@pytest.mark.parametrize(("ending", "cause"), [("Failed", "is warm"), ("Cancelled", "cancelled")])
def test_a_job_that_ends_badly_is_bought_again_only_by_a_resume(cloud, out, ending, cause):
    cloud.set(f"{ending}-job-000")
    with pytest.raises(drb_ctrl.DrbError, match=cause):
        run(out)
    assert len(cloud.submitted) == 1
    assert resume(out).shots == SHOTS


def test_an_error_of_the_callers_leaves_the_job_for_a_resume(cloud, out):
    def crash(result):
        until(lambda: len(cloud.submitted) == 2, "the second job")
        raise RuntimeError("the plot failed")

    with pytest.raises(RuntimeError, match="the plot failed"):
        run(out, shots=2, max_time="1h", on_update=crash)
    assert resume(out, shots=1).shots == 2 * 12
    assert states(out) == [("job-000", "fetched"), ("job-001", "fetched")]


def test_automatic_depths_take_two_jobs(cloud, out):
    result = run(out, drb_ctrl.Experiment(qubits="Q0,Q1", depths="auto", circuits=2, seed=1))
    assert (result.stopped, len(cloud.submitted)) == ("shots", 2)


def reopen(out, **changes):
    """Put `jobs.json` back to how a crash would have left it."""
    record = json.loads((out / "jobs.json").read_text())
    record["jobs"][-1] |= changes
    (out / "jobs.json").write_text(json.dumps(record))


def test_a_job_whose_id_never_reached_the_disk_is_found_by_its_tag(cloud, out):
    run(out)
    (out / "journal.bin").unlink()
    reopen(out, id=None, state="submitting")
    assert resume(out).shots == SHOTS
    assert states(out) == [("job-000", "fetched")]


def test_shots_that_reached_the_journal_just_before_a_crash_count_once(cloud, out):
    run(out)
    reopen(out, state="done")
    assert resume(out, shots=21).shots == SHOTS + 12
    assert [cloud.circuits(job)[1] for job in cloud.submitted] == [20, 1]


def test_a_job_that_cannot_be_found_is_given_up_only_by_the_user(cloud, out):
    run(out)
    (out / "journal.bin").unlink()
    reopen(out, id="deleted", state="queued")
    with pytest.raises(drb_ctrl.DrbError, match=r'IBM has no such job.*"abandoned"'):
        resume(out)
    with pytest.raises(drb_ctrl.InputError, match="still with a provider"):
        drb_ctrl.resume(out, backend="stabilizer")
    reopen(out, state="Abandoned")
    assert resume(out).shots == SHOTS


def test_a_run_past_its_cap_submits_nothing(cloud, out):
    with pytest.raises(drb_ctrl.InputError, match="shots to 240, and `max_total_shots` is 239"):
        run(out, max_total_shots=SHOTS - 1)
    assert (cloud.submitted, out.exists()) == ([], False)
    run(out, max_jobs=1, max_total_shots=SHOTS)
    with pytest.raises(drb_ctrl.InputError, match="jobs to 2, and `max_jobs` is 1"):
        resume(out, shots=21, max_total_shots=10**6)
    assert len(cloud.submitted) == 1


def test_max_time_counts_the_spans_and_not_the_days_between(cloud, out):
    result = run(out, shots=None, max_time=15)
    assert (result.stopped, result.device_time_s) == ("time", 6 * len(cloud.submitted))
    assert 12 <= result.device_time_s <= 18


def test_decoupling_on_the_users_sampler_is_warned_of_and_recorded(cloud, out, caplog):
    options = {"dynamical_decoupling": {"enable": True}, "environment": {"job_tags": ["ours"]}}
    sampler = SamplerV2(ibm.chip(), options=options)
    result = run(out, executor=sampler)
    assert caplog.text.index("dynamical decoupling is added. So r") < caplog.text.index("To submit")
    for found in (result, drb_ctrl.analyze(out, error_map=False)):
        assert "circuits-altered" in [notice.code for notice in found.groups[0].warnings]
    (entry,) = json.loads((out / "settings.json").read_text())["entries"]
    assert entry["settings"]["used"]["dynamical_decoupling.enable"] is True
    assert sampler.options.environment.job_tags == cloud.submitted[0]["tags"][:1] == ["ours"]


@pytest.mark.parametrize(
    ("options", "alteration"),
    [
        ({"twirling": {"enable_gates": True}}, "gates are twirled"),
        ({"twirling": {"enable_measure": True}}, "measurements are twirled"),
        ({"execution": {"init_qubits": False}}, "qubits are not reset between shots"),
    ],
)
def test_each_option_that_alters_circuits_is_declared(cloud, options, alteration):
    assert backend(SamplerV2(ibm.chip(), options=options)).provider().alterations == (alteration,)


def test_a_sampler_that_gives_no_bits_is_refused_before_it_is_paid(cloud):
    with pytest.raises(drb_ctrl.InputError, match="Set it to classified"):
        backend(SamplerV2(ibm.chip(), options={"execution": {"meas_type": "kerneled"}}))


def test_instructions_are_counted_by_ibms_table(cloud):
    on = backend()
    circuit = program(on.device, "sx $0; rz(1) $0; cx $0, $1; sx $1;", (0, 1))
    assert on.footprint(circuit) == {"instructions": 50 + 2 + 1 + 5 + 10}
