"""A Qblox Cluster, through qblox-instruments."""

from drb_adapters.vendors.qblox.backend import QbloxBackend

__all__ = ["QbloxBackend"]
