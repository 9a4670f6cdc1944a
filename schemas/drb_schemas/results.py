"""What an analysis finds."""

from drb_schemas.base import Document, Model

Interval = tuple[float, float]
"""A 95 % interval."""


class Notice(Model):
    """A named warning, with advice."""

    code: str
    message: str


class Drift(Model):
    """Whether the device changed during the run."""

    detected: bool


class GroupResult(Model):
    """The decay A + B·pᵈ of one group of qubits."""

    qubits: tuple[str, ...]
    r: float | None
    """Entanglement infidelity per layer; None where the data hold no decay to fit."""
    r_interval: Interval | None
    p: float | None
    A: float | None
    B: float | None
    warnings: tuple[Notice, ...] = ()
    drift: Drift | None = None
    """None where the data carry no times."""


class Result(Document):
    """The outcome of a run or an analysis."""

    protocol: str
    shots: int
    """The total analysed."""
    groups: tuple[GroupResult, ...]
