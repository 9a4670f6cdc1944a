"""Values that may differ from qubit to qubit, or from edge to edge."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, Discriminator, Tag

from drb_schemas.quantities import Label

DEFAULT = "default"

T = TypeVar("T")


def _arm(value: Any) -> str:
    return "by site" if isinstance(value, Mapping) else "everywhere"


def _site_key(key: Any) -> Any:
    return "-".join(map(str, key)) if isinstance(key, tuple) else key


PerSite = Annotated[
    Annotated[T, Tag("everywhere")]
    | Annotated[dict[Annotated[Label, BeforeValidator(_site_key)], T], Tag("by site")],
    Discriminator(_arm),
]
"""One value for all sites, or values under `Q0` or `Q0-Q1`, with `default` for the rest."""

Site = tuple[int, ...]
"""One qubit or an edge's two, as hardware indices."""
