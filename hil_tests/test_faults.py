"""Processes that are interrupted, killed or starved of disk, and a network that misbehaves."""

import json
import os
import signal
import subprocess
import threading
import time

import numpy as np
import psutil
import pytest

import drb_ctrl
from drb_adapters.link.client import Client
from drb_adapters.link.errors import Absent, Busy
from drb_ctrl.core.journal import read_history
from hil_tests.audit import has_shots, journalled
from hil_tests.backends import read_ledgers
from hil_tests.processes import BENCH, Process, drb, paced, until
from hil_tests.relay import FAULTS
from hil_tests.soak import soak

SMALL = drb_ctrl.Experiment(depths=[0, 2, 4], circuits=4, seed=1)
DESIGN = ("--depths", "0,2,4", "--circuits", 4, "--seed", 1, "--no-report")
needs_signals = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@pytest.fixture
def controller(tmp_path):
    with paced(tmp_path) as process:
        yield process


def endless(out, *more, **settings):
    return drb("run", BENCH, "--out", out, *DESIGN, "--shots", 10**8, *more, **settings)


def assert_every_shot_taken_is_kept(out):
    (taken,) = read_ledgers(out.parent).values()
    assert np.array_equal(journalled(out)[0], taken)


def gaps(out):
    return [entry.event.cause for entry in read_history(out) if entry.event.kind == "gap"]


def test_no_shot_is_lost_or_counted_twice_through_seeded_faults(tmp_path):
    faults = [*FAULTS, "kill client", *FAULTS, "kill controller", *FAULTS[::-1], "kill client"]
    _, shots = soak(tmp_path, faults, seed=5)
    assert 0 < shots["acknowledged"] <= shots["journalled"] <= shots["taken"]


@needs_signals
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_cancels_the_job_and_prints_the_result_so_far(controller, tmp_path, number):
    out = tmp_path / "run"
    with endless(out, "--controller", controller.endpoint, "--json") as client:
        until(lambda: has_shots(out), "shots")
        client.popen.send_signal(number)
        assert client.wait() == 128 + number
        result = json.loads(client.out)
        assert f"drb resume {out}" in client.err
    assert (result["stopped"], result["shots"]) == ("interrupted", len(journalled(out)[0]))
    assert_every_shot_taken_is_kept(out)
    with Client(controller.endpoint) as other:
        assert other.hello(claim=False).holder is None


@needs_signals
def test_ctrl_c_in_a_terminal_spares_the_runs_own_backend_until_it_has_handed_over(tmp_path):
    out, backend = tmp_path / "run", ("--backend", "hil_tests.backends:Paced")
    with endless(out, *backend, "--option", f"ledger={tmp_path}", process_group=0) as client:
        until(lambda: has_shots(out), "shots")
        os.killpg(client.popen.pid, signal.SIGINT)
        assert client.wait() == 130
        assert "Traceback" not in client.err
    (taken,) = read_ledgers(tmp_path).values()
    assert drb_ctrl.analyze(out).shots == len(taken)


def test_after_a_kill_resume_fetches_what_the_device_took_meanwhile(controller, tmp_path):
    out = tmp_path / "run"
    with endless(out, "--controller", controller.endpoint):
        until(lambda: has_shots(out) and len(journalled(out)[0]) > 3000, "long jobs")
    before = journalled(out)[1].max()
    until(lambda: sum(map(len, read_ledgers(tmp_path).values())) > 12 * before, "an orphan job")
    result = drb_ctrl.resume(out, shots=int(before) + 1500, report=False)
    assert result.shots == 12 * (before + 1500)
    assert_every_shot_taken_is_kept(out)
    assert gaps(out) == ["resume"]


def test_the_runs_own_backend_ends_when_the_run_is_killed(tmp_path):
    with endless(tmp_path / "run") as client:
        until(lambda: has_shots(tmp_path / "run"), "shots")
        (child,) = psutil.Process(client.popen.pid).children()

    def has_ended():
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert until(has_ended, "the backend's end")


@needs_signals
def test_a_full_disk_loses_nothing(controller, tmp_path):
    out = tmp_path / "run"
    drb_ctrl.run(BENCH, out, SMALL, shots=1, controller=controller.endpoint, report=False)
    # A limit on the size of files fails a write halfway, as a full disk does.
    room = (out / "journal.bin").stat().st_size + 2500
    script = (
        f"import resource, drb_ctrl.cli; resource.setrlimit(resource.RLIMIT_FSIZE, ({room},) * 2);"
        f"drb_ctrl.cli.main(['resume', {str(out)!r}, '--shots', '1500'])"
    )
    with Process("-B", "-c", script) as client:
        assert client.wait() == 1
        assert "cannot be written" in client.err
        assert "drb resume" in client.err
    assert drb_ctrl.resume(out, report=False).shots == 12 * 1500
    assert_every_shot_taken_is_kept(out)


def test_a_run_outlives_a_restart_of_its_controller_and_records_the_gap(controller, tmp_path):
    out, endpoint, successors = tmp_path / "run", controller.endpoint, []

    def restart(_):
        if not successors:
            controller.kill()
            successors.append(paced(tmp_path, bind=endpoint))

    usual = {"controller": endpoint, "timeout": "3m", "report": False}
    try:
        drb_ctrl.run(BENCH, out, SMALL, shots=500, on_update=restart, **usual)
    finally:
        for process in successors:
            process.kill()
    assert journalled(out)[1].tolist() == [500] * 12
    assert gaps(out) == ["restart"]
    assert len({e.event.boot for e in read_history(out) if e.event.kind == "connected"}) == 2


def test_a_controller_that_never_returns_ends_the_run_with_advice_to_resume(controller, tmp_path):
    usual = {"controller": controller.endpoint, "timeout": 3, "shots": 10**6}
    with pytest.raises(Absent, match=r"shots so far are safe\. Go on with: drb resume"):
        drb_ctrl.run(BENCH, tmp_path / "run", SMALL, on_update=lambda _: controller.kill(), **usual)


def test_the_lease_of_a_dead_client_expires_and_a_waiting_one_gets_it(tmp_path):
    with (
        paced(tmp_path, "--limit", "lease_seconds=3") as controller,
        endless(tmp_path / "run", "--controller", controller.endpoint) as holder,
        Client(controller.endpoint) as second,
    ):
        until(lambda: has_shots(tmp_path / "run"), "shots")
        with pytest.raises(Busy, match=f"is busy.*process {holder.popen.pid}"):
            second.hello()
        threading.Timer(0.3, holder.kill).start()
        second.hello(wait=120)
        assert not holder.is_alive


def test_a_backend_that_takes_its_process_down_is_reported_at_once(tmp_path):
    began, backend = time.monotonic(), "hil_tests.backends:Crashing"
    with pytest.raises(drb_ctrl.DrbError, match=r"ended with code 9.*on fire.*drb resume"):
        drb_ctrl.run(BENCH, tmp_path / "run", SMALL, shots=900, backend=backend, timeout="5m")
    assert time.monotonic() - began < 200


def test_a_client_with_messages_unsent_exits_at_once(controller):
    script = (
        "import sys; from drb_adapters.link.client import Client\n"
        f"client = Client({controller.endpoint!r}, timeout=0.2)\n"
        "client.hello(wait=100); print('ready', flush=True); sys.stdin.read()\n"
        "client.load([('big', 'x' * 100_000)])"
    )
    with Process("-c", script, stdin=subprocess.PIPE) as client:
        until(lambda: "ready" in client.out, "the client")
        controller.kill()
        client.popen.stdin.close()
        assert client.wait() == 1
        assert "Absent" in client.err
