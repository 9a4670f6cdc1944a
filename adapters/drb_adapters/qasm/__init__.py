"""OpenQASM 3 in: text becomes a `Program` that has been checked against the device."""

from drb_adapters.qasm.limits import ProgramLimits
from drb_adapters.qasm.reader import Reader

__all__ = ["ProgramLimits", "Reader"]
