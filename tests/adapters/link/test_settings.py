"""A backend's settings reach the run folder, and are put back however a run ends."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path
from threading import Event

import numpy as np
import pytest

import drb_ctrl
from drb_adapters.link.client import Client
from tests.support import ROOT, make_device

DEVICE = make_device(1)
EXPERIMENT = drb_ctrl.Experiment(depths=[0, 2, 4], circuits=2, seed=1)
PROGRAM = 'OPENQASM 3.0; include "stdgates.inc"; bit[1] c; c[0] = measure $0;'


class Knob(drb_ctrl.Backend):
    """An instrument with one setting, which is the text of the file `knob`."""

    gain = 1

    def __init__(self, device, settings=None):
        super().__init__(device, settings)
        self.knob = Path("knob")

    def begin_lease(self):
        self.found = self.knob.read_text()

    def end_lease(self):
        time.sleep(0.1)
        self.knob.write_text(self.found)

    def settings_record(self):
        return drb_ctrl.SettingsRecord(used={"gain": self.gain}, found={"knob": self.found})

    def load(self, programs):
        self.count = len(programs)
        self.knob.write_text("ours")

    def run(self, repetitions, cancelled):
        assert self.knob.read_text() == "ours"
        return drb_ctrl.Readout(np.zeros((repetitions, self.count, 1), dtype=np.uint8))


class Endless(Knob):
    def run(self, repetitions, cancelled):
        cancelled.wait(60)
        return super().run(0, cancelled)


@pytest.fixture(autouse=True)
def knob(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "knob").write_text("the lab's")
    return tmp_path / "knob"


def run(folder="run", **options):
    return drb_ctrl.run(DEVICE, folder, EXPERIMENT, shots=2, report=False, **options)


def entries(folder="run"):
    stored = json.loads(Path(folder, "settings.json").read_text())["entries"]
    return [(entry["first_shot"], entry["settings"]) for entry in stored]


def wait_for(knob, text):
    deadline = time.monotonic() + 60
    while knob.read_text() != text:
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_controller_that_stays_up_reads_and_restores_for_each_run(drb_controller, knob):
    endpoint = drb_controller(DEVICE, backend=Knob(DEVICE)).endpoint
    for day in ("monday", "tuesday"):
        knob.write_text(day)
        run(day, controller=endpoint)
        assert knob.read_text() == day
        assert entries(day) == [(0, {"used": {"gain": 1}, "found": {"knob": day}})]


def test_the_record_is_on_disk_before_anything_changes_and_a_failure_restores(knob):
    backend, seen = Knob(DEVICE), []

    def load(programs):
        seen.extend(entries())
        knob.write_text("ours")
        raise drb_ctrl.InputError("broken.")

    backend.load = load
    with pytest.raises(drb_ctrl.InputError, match="broken"):
        run(backend=backend)
    assert seen[0][1]["found"] == {"knob": "the lab's"}
    assert knob.read_text() == "the lab's"


def test_a_cancel_restores(knob):
    backend, cancel = Endless(DEVICE), Event()
    backend.max_repetitions = cancel.set
    with pytest.raises(drb_ctrl.Cancelled, match="before any shot"):
        run(backend=backend, cancel=cancel)
    assert knob.read_text() == "the lab's"


def test_a_lease_that_lapses_restores_and_its_holder_can_go_on(drb_controller, knob):
    server = drb_controller(DEVICE, backend=Knob(DEVICE), limits={"lease_seconds": 0.5})
    with Client(server.endpoint) as client:
        client.hello()
        client.load([("a", PROGRAM)])
        for _ in range(2):
            assert client.finish(client.submit(["a"], 1))[0].state == "done"
            wait_for(knob, "the lab's")


def test_only_a_change_of_what_shapes_the_shots_is_warned_of(knob, caplog):
    backend = Knob(DEVICE)
    run(backend=backend)
    drb_ctrl.resume("run", backend=backend, shots=3, report=False)
    knob.write_text("later")
    drb_ctrl.resume("run", backend=backend, shots=4, report=False)
    assert "settings changed" not in caplog.text
    backend.gain = 2
    drb_ctrl.resume("run", backend=backend, shots=5, report=False)
    assert "settings changed after 24 shots: gain." in caplog.text
    assert [shots for shots, _ in entries()] == [0, 18, 24]


def test_a_failure_to_restore_is_reported(caplog):
    backend = Knob(DEVICE)
    backend.end_lease = lambda: 1 / 0
    run(backend=backend)
    assert "has not put its settings back: ZeroDivisionError" in caplog.text


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot catch SIGTERM.")
@pytest.mark.parametrize("backend", ["Endless(DEVICE)", f"'{__name__}:Endless'"])
def test_a_script_that_is_terminated_restores_and_then_dies(knob, backend):
    script = f"import sys; sys.path.insert(0, {str(ROOT)!r}); from {__name__} import *; "
    with subprocess.Popen([sys.executable, "-c", f"{script}run(backend={backend})"]) as process:
        try:
            wait_for(knob, "ours")
        finally:
            process.terminate()
        assert process.wait(60) == -signal.SIGTERM
    wait_for(knob, "the lab's")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot catch SIGTERM.")
def test_drb_serve_restores_when_it_is_terminated_in_the_middle_of_a_job(knob):
    drb_ctrl.save(DEVICE, "device.json")
    script = f"import sys; sys.path.insert(0, {str(ROOT)!r}); from drb_ctrl.cli import main; main()"
    options = ["--backend", f"{__name__}:Endless", "--bind", "tcp://127.0.0.1:*"]
    command = [sys.executable, "-c", script, "serve", "device.json", *options]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            line = next(line for line in process.stderr if line.startswith("Serving"))
            with Client(line.split()[-1]) as client:
                client.hello()
                client.load([("a", PROGRAM)])
                client.submit(["a"], 1)
                wait_for(knob, "ours")
                process.terminate()
                assert process.wait(60) == 0
                assert knob.read_text() == "the lab's"
        finally:
            process.kill()
