"""Backends that stand in for a rack: they take real time, keep a ledger, or misbehave."""

import os
import threading
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from drb_adapters.backend import Backend, BackendSettings, Readout
from drb_adapters.simulators.stabilizer import StabilizerBackend


class Paced(Backend):
    """The stabilizer simulator on the real clock. Options: `shot_seconds`, and `ledger`, a folder
    in which each process lists the time of every shot that it takes."""

    def __init__(self, device, settings=None):
        super().__init__(device, settings)
        self.chip = StabilizerBackend(device, replace(self.settings, options={}))
        self.shot_seconds = float(self.settings.options.get("shot_seconds", 1e-4))

    def load(self, programs):
        self.chip.load(programs)
        self.size = len(programs)

    def sample(self, repetitions, cancelled):
        return self.chip.run(repetitions, cancelled).bits

    def run(self, repetitions, cancelled):
        start, raster = time.time(), self.size * self.shot_seconds
        bits = self.sample(repetitions, cancelled)
        if cancelled.wait(start + repetitions * raster - time.time()):
            bits = bits[: int((time.time() - start) / raster)]
        shots = np.arange(1, len(bits) * self.size + 1).reshape(len(bits), self.size)
        times = start + shots * self.shot_seconds
        if folder := self.settings.options.get("ledger"):
            with Path(folder, f"{os.getpid()}.ledger").open("ab") as ledger:
                ledger.write(times.tobytes())
        return Readout(bits, times)


def read_ledgers(folder):
    """The times of the shots that each process took, under its id."""
    paths = Path(folder).glob("*.ledger")
    return {int(path.stem): np.fromfile(path, count=path.stat().st_size // 8) for path in paths}


class Canned(Paced):
    """Draws from shots that were simulated when it was loaded, so that it needs no processor."""

    def load(self, programs):
        super().load(programs)
        self.can = self.chip.run(1024, threading.Event()).bits
        self.rng = np.random.default_rng(0)

    def sample(self, repetitions, cancelled):
        return self.can[self.rng.integers(len(self.can), size=repetitions)]


class Instant(Canned):
    """Takes no time at all."""

    def run(self, repetitions, cancelled):
        return Readout(self.sample(repetitions, cancelled))


class Crashing(Paced):
    """Takes its process down in the fourth job, as a fault in a vendor's library would."""

    jobs = 0

    def run(self, repetitions, cancelled):
        self.jobs += 1
        if self.jobs == 4:
            os.write(1, b"segment 7 is on fire\n")
            os._exit(9)
        return super().run(repetitions, cancelled)


class Chatty(StabilizerBackend):
    """Prints, as vendors' kits do, and reports the settings that it was given."""

    def __init__(self, device, settings):
        os.write(1, b"Welcome to the kit!")
        super().__init__(device, BackendSettings(seed=settings.seed))
        self.given = settings

    def describe(self):
        files = [path.read_text() for path in (self.given.calibration, self.given.wiring) if path]
        return f"{files} {dict(self.given.options)} seed {self.given.seed}"
