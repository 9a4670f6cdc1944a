"""What a protocol's name stands for in data that hold no description.

Those are files of format 1 and other tools' files. A new protocol needs no row here.
"""

from drb_schemas.descriptions import ProtocolDescription

NAMED_PROTOCOLS = {
    "direct": ProtocolDescription(title="direct RB"),
    "clifford": ProtocolDescription(title="Clifford RB", depth_unit="Clifford"),
    "binary": ProtocolDescription(title="binary RB", statistic="parity", compiles_ends=False),
    "mirror": ProtocolDescription(
        title="mirror RB", statistic="polarization", depth_multiple=2, compiles_ends=False
    ),
}

UNKNOWN = "unknown"
"""The protocol of circuits that come with no depths or targets."""


def described(protocol: str) -> ProtocolDescription:
    """The description that goes with a name."""
    if protocol in NAMED_PROTOCOLS:
        return NAMED_PROTOCOLS[protocol]
    return ProtocolDescription(title="data set" if protocol == UNKNOWN else f"{protocol} RB")
