"""Values that may differ from qubit to qubit, or from edge to edge."""

from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import (
    BeforeValidator,
    Discriminator,
    Tag,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from drb_schemas.errors import FieldError, quoted
from drb_schemas.quantities import Label

DEFAULT = "default"

T = TypeVar("T")
K = TypeVar("K")


class RepeatedSiteError(FieldError):
    """Keys that name one qubit or edge."""

    def __init__(self, overridden: list[str], *place: str | int) -> None:
        problem = "is given twice, once under another name. Keep one."
        super().__init__(f"{quoted(overridden[0])} {problem}", *place)
        self.overridden = set(overridden)
        """The keys that would have no effect."""


def keys_by_meaning(
    keys: Iterable[str], meaning: Callable[[str], K], *place: str | int
) -> dict[K, str]:
    """Each key under what it names, or a `RepeatedSiteError` that blames `place`."""
    found: dict[K, str] = {}
    overridden = []
    # Version 1 used the first default, and the last of any other key.
    for key in keys:
        named = meaning(key)
        if named in found and key.casefold() == DEFAULT:
            overridden.append(key)
            continue
        if named in found:
            overridden.append(found[named])
        found[named] = key
    if overridden:
        raise RepeatedSiteError(overridden, *place)
    return found


def _keep_every_key(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    result = validate(value)
    if len(result) < len(value):
        seen = set()
        for typed, item in value.items():
            (key,) = validate({typed: item})
            if key in seen:
                raise FieldError(f"{quoted(typed)} is given twice. Keep one.")
            seen.add(key)
    return result


Distinct = Annotated[T, WrapValidator(_keep_every_key)]
"""A mapping in which keys that are read alike, such as 0 and "0" or cz and CZ, are an error."""


def _arm(value: Any) -> str:
    return "by site" if isinstance(value, Mapping) else "everywhere"


def _site_key(key: Any) -> Any:
    return "-".join(map(str, key)) if isinstance(key, tuple) else key


PerSite = Annotated[
    Annotated[T, Tag("everywhere")]
    | Annotated[Distinct[dict[Annotated[Label, BeforeValidator(_site_key)], T]], Tag("by site")],
    Discriminator(_arm),
]
"""One value for all sites, or values under `Q0` or `Q0-Q1`, with `default` for the rest."""

Site = tuple[int, ...]
"""One qubit or an edge's two, as hardware indices."""
