"""An error map in words, alike in the terminal, in reports and in checks."""

from typing import TYPE_CHECKING

from drb_ctrl.analysis.wording import with_interval
from drb_schemas.errors import first_few

if TYPE_CHECKING:
    from collections.abc import Sequence

    from drb_schemas.error_maps import DriftSite, MapEntry

_MOST_NAMED = 3


def entry_name(entry: "MapEntry") -> str:
    """`cz on Q3-Q4`, with whatever the data cannot tell from it."""
    if entry.is_joint:
        others = first_few([source.name for source in entry.includes], 2)
        return f"{entry.name} together with {others}"
    return f"readout and preparation of {entry.qubits[0]}" if entry.includes else entry.name


def entry_text(entry: "MapEntry") -> str:
    """`cz on Q3-Q4 at 0.0150 [0.0130, 0.0170]`."""
    return f"{entry_name(entry)} at {with_interval(entry.error, entry.interval)}"


def percent(share: float) -> str:
    """`21 %`, or `0.4 %`."""
    return f"{100 * share:.{0 if share >= 0.0995 else 1}f} %"


def paulis_text(entry: "MapEntry") -> str:
    """`ZI 40 %, XI or XZ 20 %`, or nothing where no Pauli dominates."""
    shares = entry.paulis.items()
    return ", ".join(f"{name.replace('+', ' or ')} {percent(share)}" for name, share in shares)


def sites_text(sites: "Sequence[DriftSite]") -> str:
    """`cz on Q3-Q4 went from about 0.005 to 0.01 at 42 s`, for the first few."""
    return first_few([_site_text(site) for site in sites], _MOST_NAMED)


def _site_text(site: "DriftSite") -> str:
    if site.time_s is None:
        return f"{site.name} swung up and down"
    if site.before is None or site.after is None:
        return f"{site.name} changed at {site.time_s:.4g} s"
    return (
        f"{site.name} went from about {site.before:.2g} to {site.after:.2g} at {site.time_s:.4g} s"
    )
