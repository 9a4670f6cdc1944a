"""When a run is to stop."""

from typing import Annotated, Literal

from pydantic import Field

from drb_schemas.base import Model
from drb_schemas.quantities import Fraction, Seconds

MAX_SHOTS = 1_000_000_000

StopReason = Literal[
    "shots",
    "precision",
    "more-circuits-needed",
    "no-decay",
    "time",
    "drift",
    "settled",
    "interrupted",
]


class Goal(Model):
    """A run stops at the first of these that it meets."""

    shots: Annotated[int, Field(ge=1, le=MAX_SHOTS)] | None = None
    """Shots of each circuit."""
    precision: Annotated[Fraction, Field(gt=0, lt=1)] | None = None
    """Half the width of r's interval, as a share of r."""
    max_time: Annotated[Seconds, Field(gt=0)] | None = None
    """Seconds, on the controller's clock or the client's."""
    stop_on_drift: bool = False
    auto_circuits: Annotated[int, Field(ge=1)] | None = None
    """With automatic depths: about how many circuits to add at each depth after the pilot."""
