"""Between the sources of a map and the keys of device and noise files."""

from drb_schemas.device import Device
from drb_schemas.error_maps import ErrorSource
from drb_schemas.errors import FieldError, quoted
from drb_schemas.sites import Site


def site_of(device: Device, source: ErrorSource) -> Site:
    """The source's qubits, or a `FieldError` if the device has no such source."""
    site = tuple(device.hardware[device.label(label)] for label in source.qubits)
    for name in source.gate_names:
        device.native(name)
        if len(site) == 2 and device.couplers.get((site[0], site[1])) != name:
            raise FieldError(f"the device has no {quoted(source.name)}. Give the run's device.")
    return site


def site_key(device: Device, site: Site) -> str:
    """`Q0` or `Q0-Q1`; with a comma where a label has a dash of its own."""
    labels = {index: label for label, index in device.hardware.items()}
    names = [labels[qubit] for qubit in site]
    return ("," if any("-" in name for name in names) else "-").join(names)


def rounded(value: float) -> float:
    """To more digits than any map is good for, and few enough to read."""
    return float(f"{value:.4g}")
