"""Backends for runs in this process, which note what they are asked and can be made to fail."""

import threading

import drb_ctrl
from drb_adapters.backend import BackendSettings
from drb_adapters.simulators.stabilizer import StabilizerBackend
from tests.support import make_device

DEVICE = make_device(3)
SMALL = drb_ctrl.Experiment(depths=[0, 4, 16, 48], circuits=6, seed=1)


class Spy(StabilizerBackend):
    """A simulator that lists its loads and runs. `before_run(number)` may raise, or block."""

    def __init__(self, device=DEVICE, *, before_run=lambda number: None, seed=1, **noise):
        super().__init__(device, BackendSettings(seed=seed), noise=drb_ctrl.Noise(**noise))
        self.before_run, self.loads, self.runs, self.threads = before_run, [], [], set()

    def load(self, programs):
        self.threads.add(threading.get_ident())
        self.loads.append(list(programs))
        super().load(programs)

    def run(self, repetitions, cancelled):
        self.threads.add(threading.get_ident())
        self.runs.append(repetitions)
        self.before_run(len(self.runs))
        return super().run(repetitions, cancelled)


def run(folder, experiment=SMALL, backend=None, **settings):
    """A quiet run on a `Spy`."""
    backend = backend or Spy(step=0.004)
    return drb_ctrl.run(
        backend.device, folder, experiment, backend=backend, report=False, **settings
    )


def resume(folder, backend=None, **settings):
    backend = backend or Spy(step=0.004, seed=2)
    return drb_ctrl.resume(folder, backend=backend, report=False, **settings)
