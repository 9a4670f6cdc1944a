"""The `drb` command in processes of its own."""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
BENCH = ROOT / "examples/devices/bench-5.yaml"
PERFECT = Path(__file__).with_name("perfect.yaml")
PATIENCE_SECONDS = 180


def until(condition, what):
    """Wait for something that must happen, and return it. Anything slower is a hang."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.005)
    return found


class Process:
    """Python with some arguments. Leaving the `with` block kills it, if it is still there."""

    def __init__(self, *arguments, **settings):
        self._folder = tempfile.TemporaryDirectory()
        self._paths = [Path(self._folder.name, name) for name in ("out", "err")]
        with self._paths[0].open("wb") as out, self._paths[1].open("wb") as err:
            self.popen = self._start(list(map(str, arguments)), out, err, **settings)

    def _start(self, arguments, out, err, **settings):
        command = [sys.executable, *arguments]
        return subprocess.Popen(command, stdout=out, stderr=err, cwd=ROOT, **settings)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        self._folder.cleanup()

    @property
    def out(self):
        return self._paths[0].read_text(encoding="utf-8", errors="replace")

    @property
    def err(self):
        return self._paths[1].read_text(encoding="utf-8", errors="replace")

    @property
    def is_alive(self):
        return self.popen.poll() is None

    @property
    def endpoint(self):
        """Of a controller, once it is serving."""
        until(lambda: re.search(r"tcp://\S+\n", self.err) or not self.is_alive, "a controller")
        assert self.is_alive, self.err
        return re.search(r"tcp://\S+", self.err)[0]

    def wait(self):
        return self.popen.wait(PATIENCE_SECONDS)

    def kill(self):
        self.popen.kill()
        self.wait()


def drb(*arguments, **settings):
    return Process("-m", "drb_ctrl", *arguments, **settings)


def paced(ledger, *arguments, bind="tcp://127.0.0.1:*", shot_seconds=1e-4, drb=drb):
    """A noiseless controller on the real clock, which lists its shots in the folder `ledger`."""
    options = ("--option", f"ledger={ledger}", "--option", f"shot_seconds={shot_seconds}")
    backend = ("--backend", "hil_tests.backends:Paced", "--noise", PERFECT)
    return drb("serve", BENCH, "--bind", bind, *backend, *options, *arguments)
