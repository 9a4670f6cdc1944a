import itertools

import pytest

import drb_ctrl
from drb_ctrl.cli import main
from drb_schemas.base import parse
from drb_schemas.experiment import Experiment


@pytest.fixture
def designed(tmp_path):
    """Makes a small seeded design in a new folder: `designed(device, depths=[0, 3])`."""
    numbers = itertools.count()

    def make(device, *, sampler=None, **settings):
        usual = {"depths": [0, 2, 6], "circuits": 2, "seed": 1}
        experiment = parse(Experiment, usual | settings, "test")
        folder = tmp_path / f"design-{next(numbers)}"
        return drb_ctrl.design(device, folder, experiment, sampler=sampler)

    return make


@pytest.fixture
def drb(capsys):
    """Runs the command in process, and gives its exit code, standard output and standard error."""

    def call(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return stopped.value.code, *capsys.readouterr()

    return call
