"""The models and errors of `drb_schemas` that `drb_ctrl` offers under its own name."""

from drb_schemas.device import Device
from drb_schemas.errors import DrbError, InputError
from drb_schemas.experiment import Experiment
from drb_schemas.files import load, save
from drb_schemas.noise import Noise
from drb_schemas.results import Result

__all__ = ["Device", "DrbError", "Experiment", "InputError", "Noise", "Result", "load", "save"]
