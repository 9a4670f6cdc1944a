"""Importing this loads all that a controller and a run need, and leaves no thread or socket."""

import gc
import tempfile

import drb_ctrl
import hil_tests.forked  # noqa: F401
from drb_ctrl.cli.app import build_app
from hil_tests.processes import BENCH, PERFECT

build_app()
with (
    tempfile.TemporaryDirectory() as _folder,
    drb_ctrl.serve(BENCH, backend="hil_tests.backends:Paced", noise=PERFECT) as _server,
):
    _experiment = drb_ctrl.Experiment(depths=[0, 2, 4], circuits=4, seed=1)
    drb_ctrl.run(BENCH, _folder, _experiment, controller=_server.endpoint, shots=8, report=False)
    drb_ctrl.resume(_folder, shots=16, report=False)
# The collector would otherwise touch, and so copy, every page of each fork.
gc.freeze()
