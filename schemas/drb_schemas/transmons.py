"""The physics file: the transmon simulator's hidden truth, apart from any calibration."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from drb_schemas.base import Document, Model
from drb_schemas.envelopes import ByLabel, Carrier
from drb_schemas.errors import FieldError
from drb_schemas.quantities import Hertz, Seconds

_Rate = Annotated[Hertz, Field(ge=-1e11, le=1e11)]
_Lifetime = Annotated[Seconds, Field(ge=1e-9)]


class Resonator(Model):
    """A readout resonator, probed in reflection."""

    frequency: Carrier
    """With the transmon in its ground state."""
    linewidth: Carrier
    shift: _Rate
    """Of the resonator, for each excitation of the transmon: 2χ."""
    noise: Annotated[float, Field(ge=0)] = 0.0
    """The standard deviation of I and of Q after 1 µs of integration, as a share of full scale."""


class Transmon(Model):
    """A three-level transmon."""

    frequency: Carrier
    anharmonicity: _Rate
    """f₁₂ − f₀₁, which is negative."""
    rabi_rate: Carrier
    """The Rabi frequency under a full-scale drive."""
    t1: _Lifetime | None = None
    """Default: no relaxation."""
    t2: _Lifetime | None = None
    """Default: twice T1."""
    resonator: Resonator

    @model_validator(mode="after")
    def _is_physical(self) -> Self:
        if self.t1 and self.t2 and self.t2 > 2 * self.t1:
            raise FieldError("T2 cannot exceed twice T1.", "t2")
        if self.anharmonicity > -1e5:
            problem = "a transmon's is negative. Give the sign and the unit, as in -270 MHz."
            raise FieldError(problem, "anharmonicity")
        return self


class Coupler(Model):
    """What joins two transmons, and what a flux pulse of amplitude u on their edge does."""

    exchange: _Rate
    """They exchange excitations with a coupling g of u times this."""
    flux_shift: _Rate
    """The higher of the two moves by u² times this."""
    zz: _Rate = 0.0
    """The shift of |11⟩, always on."""


class Transmons(Document):
    """The chip that the `transmon` backend simulates."""

    qubits: ByLabel[Transmon]
    couplers: ByLabel[Coupler] = Field(default_factory=dict)
    """By edge: `Q0-Q1`."""

    def coherent(self) -> Self:
        """The same chip without decay or ZZ."""
        ideal = {"t1": None, "t2": None}
        qubits = {key: qubit.model_copy(update=ideal) for key, qubit in self.qubits.items()}
        couplers = {key: edge.model_copy(update={"zz": 0.0}) for key, edge in self.couplers.items()}
        return self.model_copy(update={"qubits": qubits, "couplers": couplers})
