"""A run is killed while its job queues at a mocked IBM, and `drb resume` fetches that job."""

import json
import signal
import sys

import pytest

import drb_ctrl
from hil_tests.processes import drb, until
from tests import ibm

BACKEND = ("--backend", "qiskit", "--option", "executor=tests.ibm:chip")
DESIGN = ("--qubits", "Q0,Q1", "--depths", "0,4,16", "--circuits", 4, "--shots", 20)
QUICK = ("--no-report", "--no-error-map", "--json")


@pytest.fixture
def cloud(tmp_path, monkeypatch):
    yield from ibm.mocked_cloud(tmp_path / "cloud", monkeypatch)


@pytest.fixture
def device(cloud, tmp_path):
    drb_ctrl.save(drb_ctrl.import_device(ibm.chip()), tmp_path / "chip.yaml")
    cloud.set("queue")
    return tmp_path / "chip.yaml"


def wait_until_queued(process):
    until(lambda: "Job job-000: queued" in process.err or not process.is_alive, "the queue")
    assert process.is_alive, process.err


def assert_fetched(process, cloud):
    cloud.clear("queue")
    assert process.wait() == 0, process.err
    assert json.loads(process.out)["shots"] == 12 * 20
    assert len(cloud.submitted) == 1
    assert not cloud.has("Cancelled-job-000")


def test_with_a_backend_that_the_run_started(cloud, device, tmp_path):
    with drb("run", device, "--out", tmp_path / "run", *BACKEND, *DESIGN, *QUICK) as run:
        wait_until_queued(run)
        run.kill()
    with drb("resume", tmp_path / "run", *QUICK) as resume:
        wait_until_queued(resume)
        assert_fetched(resume, cloud)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no hang-up.")
def test_a_closed_terminal_keeps_the_place_in_the_queue_and_ctrl_c_gives_it_up(
    cloud, device, tmp_path
):
    with drb("run", device, "--out", tmp_path / "run", *BACKEND, *DESIGN, *QUICK) as run:
        wait_until_queued(run)
        run.popen.send_signal(signal.SIGHUP)
        run.popen.send_signal(signal.SIGTERM)
        assert run.wait() == 128 + signal.SIGHUP
        assert "Job job-000 is left with the provider" in run.err
    assert not cloud.has("Cancelled-job-000")
    with drb("resume", tmp_path / "run", *QUICK) as resume:
        wait_until_queued(resume)
        resume.popen.send_signal(signal.SIGINT)
        assert resume.wait() == 128 + signal.SIGINT
    assert (cloud.has("Cancelled-job-000"), len(cloud.submitted)) == (True, 1)


def test_with_a_controller_that_lives_on_and_is_then_stopped_too(cloud, device, tmp_path):
    out = tmp_path / "run"
    with drb("serve", device, "--bind", "tcp://127.0.0.1:*", *BACKEND) as first:
        endpoint = first.endpoint
        with drb("run", device, "--out", out, "--controller", endpoint, *DESIGN, *QUICK) as run:
            wait_until_queued(run)
            run.kill()
        with drb("resume", out, "--timeout", "3m", *QUICK) as resume:
            wait_until_queued(resume)
            first.popen.send_signal(signal.SIGTERM)
            first.wait()
            with drb("serve", device, "--bind", endpoint, *BACKEND):
                assert_fetched(resume, cloud)
