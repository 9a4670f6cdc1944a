"""`layers.json`: which steps of each circuit are its preparation, layers and measurement."""

from typing import Annotated, NamedTuple

from pydantic import Field

from drb_schemas.base import Document

_Count = Annotated[int, Field(ge=1, le=10**9)]


class Steps(NamedTuple):
    """A barrier ends a step. Whatever follows the last layer is the measurement."""

    preparation: _Count
    runs: tuple[tuple[_Count, _Count], ...]
    """In order: so many layers, of so many steps each."""


class LayersRecord(Document):
    """The steps of a design's circuits, by name."""

    circuits: dict[str, Steps]
