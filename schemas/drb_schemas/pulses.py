"""The calibration file: how each native gate is played."""

from drb_schemas.base import Document


class Pulses(Document):
    """A device's pulse calibrations."""
