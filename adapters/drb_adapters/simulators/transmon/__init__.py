"""Three-level transmons, driven by a schedule's samples."""

from drb_adapters.simulators.transmon.backend import TransmonBackend

__all__ = ["TransmonBackend"]
