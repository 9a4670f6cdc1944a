"""Error maps written out by hand, for whatever shows or exports one."""

from drb_schemas.error_maps import ErrorMap, ErrorSource, MapEntry, MapGroup
from drb_schemas.results import GroupResult, Result

_KINDS = ("idle", "readout", "preparation", "unexplained")


def source(what, site, victim=None):
    """`what` is a gate's name or another kind, and `site` is as in `Q0-Q1`."""
    kind = what if what in _KINDS else "crosstalk" if victim else "gate"
    gate = None if what in _KINDS else what
    return ErrorSource(kind=kind, gate=gate, qubits=site.split("-"), victim=victim)


def entry(what, site, error, *, width=None, victim=None, stated=None, **fields):
    """With an interval of ± `width`, by default a tenth of the error."""
    width = error / 10 if width is None else width
    usual = {"share": None if what in ("readout", "preparation") else 0.1}
    usual["uses_per_layer"] = None if what in _KINDS else 0.25
    return MapEntry(
        **dict(source(what, site, victim)),
        error=error,
        interval=(max(error - width, 0.0), error + width),
        stated=stated,
        worse_than_stated=stated is not None and error - 2 * width > stated,
        **(usual | fields),
    )


def mapped(entries, groups, *, r=0.01, total=None, warnings=()):
    """A result whose groups, each a count of successive qubits, all have this r."""
    labels = iter(f"Q{k}" for k in range(sum(groups)))
    groups = [tuple(next(labels) for _ in range(size)) for size in groups]
    total = total or sum(e.error * (e.uses_per_layer or 1) for e in entries if e.share)
    own = [
        MapGroup(qubits=qubits, error_per_layer=total, interval=(0.9 * total, 1.1 * total))
        for qubits in groups
    ]
    rates = {}
    if r is not None:
        rates = {"r": r, "r_interval": (0.9 * r, 1.1 * r), "p": 1 - r, "A": 0.25, "B": 0.7}
    return Result(
        protocol="direct",
        shots=1000,
        groups=[GroupResult(qubits=qubits, **rates) for qubits in groups],
        error_map=ErrorMap(entries=entries, groups=own, warnings=warnings),
    )
