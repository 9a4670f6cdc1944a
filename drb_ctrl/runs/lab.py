"""The names from `drb_adapters` that a lab's own code needs, for `drb_ctrl` to export."""

from drb_adapters.backend import Backend, BackendSettings, Readout
from drb_adapters.link.errors import Cancelled, LinkError
from drb_adapters.link.server import serve

__all__ = ["Backend", "BackendSettings", "Cancelled", "LinkError", "Readout", "serve"]
