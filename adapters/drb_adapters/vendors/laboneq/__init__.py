"""Zurich Instruments devices, through LabOne Q."""

from drb_adapters.vendors.laboneq.backend import LabOneQBackend

__all__ = ["LabOneQBackend"]
