"""Where users import the QCoDeS instrument from. No other module may import this one."""

from drb_ctrl.api.qcodes import RandomizedBenchmarking

__all__ = ["RandomizedBenchmarking"]
