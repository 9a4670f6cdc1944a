"""The Python API as a guest in a lab's own program."""

import asyncio
import logging
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import drb_ctrl
from tests.ctrl.checks.support import DEVICE, EDGES, write_spec

CHIP = drb_ctrl.Device(**DEVICE)
NOISE = drb_ctrl.Noise(gates={"cz": 0.01})
EXPERIMENT = drb_ctrl.Experiment(qubits=["Q0", "Q1"], **EDGES["design"])


@pytest.fixture
def run(tmp_path):
    with drb_ctrl.serve(CHIP, noise=NOISE, seed=1) as server:

        def call(name="run", **options):
            options = {"controller": server.endpoint, "report": False} | options
            return drb_ctrl.run(CHIP, tmp_path / name, EXPERIMENT, **options)

        call.endpoint = server.endpoint
        yield call


def is_right(result):
    return result.groups[0].r == pytest.approx(0.01, rel=0.3)


def test_a_run_and_a_check_work_inside_a_running_event_loop(run, tmp_path):
    async def cell():
        return run(), drb_ctrl.check(write_spec(tmp_path, controller=run.endpoint))

    result, outcome = asyncio.run(cell())
    assert is_right(result)
    assert outcome.verdict == "in-spec"


def test_worker_threads_each_run_a_simulator_and_draw_a_report(tmp_path):
    def work(name):
        return drb_ctrl.run(CHIP, tmp_path / name, EXPERIMENT, noise=NOISE)

    with ThreadPoolExecutor(2) as threads:
        first, second = threads.map(work, "ab")
    assert is_right(first)
    assert first.groups[0].r == second.groups[0].r
    for name in "ab":
        report = (tmp_path / name / "report.html").read_text(encoding="utf-8")
        assert all(fact in report for fact in ("stabilizer", "raster", CHIP.fingerprint))


def test_an_event_loop_stays_alive_beside_a_run_and_can_cancel_it(run, tmp_path):
    async def main():
        loop, started, cancel = asyncio.get_running_loop(), asyncio.Event(), threading.Event()
        hooks = {"cancel": cancel, "on_update": lambda _: loop.call_soon_threadsafe(started.set)}
        task = asyncio.create_task(asyncio.to_thread(run, shots=10**9, **hooks))
        await started.wait()
        cancel.set()
        return await task

    result = asyncio.run(main())
    assert result.stopped == "interrupted"
    assert 0 < result.shots == drb_ctrl.analyze(tmp_path / "run").shots
    assert is_right(run("next"))


def test_what_is_cancelled_beforehand_takes_no_shot(run, tmp_path):
    cancel = threading.Event()
    cancel.set()
    with pytest.raises(drb_ctrl.Cancelled):
        run(cancel=cancel)
    outcome = drb_ctrl.check(write_spec(tmp_path, controller=run.endpoint), cancel=cancel)
    assert (outcome.verdict, outcome.checks[0].shots) == ("not-measured", 0)


def test_news_goes_to_the_log_and_the_hosts_settings_are_left_alone(run, caplog):
    def settings():
        loggers = [logging.getLogger(name) for name in ("", "drb_ctrl", "drb_adapters")]
        return signal.getsignal(signal.SIGINT), [(x.level, list(x.handlers)) for x in loggers]

    with caplog.at_level(logging.INFO, "drb_ctrl"):
        before = settings()
        run()
        assert settings() == before
    assert any(x.name.startswith("drb_ctrl.") and "stabilizer" in x.message for x in caplog.records)


def test_nothing_is_printed_even_when_things_go_wrong(tmp_path):
    write_spec(tmp_path, [EDGES | {"max_r": 1e-4}], noise="noise.yaml", on_change="echo hi; exit 1")
    (tmp_path / "noise.yaml").write_text("gates: {cz: 0.01}")
    # No `if __name__ == "__main__"`: a script needs none.
    code = """
import drb_ctrl
drb_ctrl.run("chip.json", "run", drb_ctrl.Experiment(depths=[0, 2], circuits=2), shots=5)
with open("run/journal.bin", "ab") as journal:
    journal.write(b"torn")
assert drb_ctrl.analyze("run").groups[0].warnings
assert drb_ctrl.check("lab.json").exit_code == 2
assert drb_ctrl.check("missing.yaml").exit_code == 3
drb_ctrl.write_report("lab.json")
"""
    (tmp_path / "script.py").write_text(code)
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
