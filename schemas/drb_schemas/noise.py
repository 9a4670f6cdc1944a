"""The noise file: the simulator's hidden truth."""

from pydantic import Field

from drb_schemas.base import Document
from drb_schemas.device import Lifetime
from drb_schemas.gates import GateName
from drb_schemas.quantities import Probability
from drb_schemas.sites import PerSite


class Noise(Document):
    """What goes wrong on a simulated device."""

    gates: dict[GateName, PerSite[Probability]] = Field(default_factory=dict)
    """Depolarizing error, as entanglement infidelity, after each such gate."""
    step: PerSite[Probability] = 0.0
    """Depolarizing error on every qubit, after each step that a barrier closes."""
    readout: PerSite[Probability] = 0.0
    """The chance of a flipped bit."""
    t1: PerSite[Lifetime] | None = None
    """Energy relaxation time. Relaxation acts always, except in a gate with a rate of its own."""
    t2: PerSite[Lifetime] | None = None
    """Coherence time."""
    twirl: bool = False
    """Let the stabilizer backend replace noise that is not Pauli by its Pauli twirl."""
