"""A device as a program wrote it, into a design folder or a message."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from drb_schemas.device import Device
from drb_schemas.sites import RepeatedSiteError


def _without(data: Mapping[Any, Any], place: Sequence[str | int], keys: set[str]) -> dict[Any, Any]:
    if not place:
        return {key: value for key, value in data.items() if key not in keys}
    return {
        key: _without(value, place[1:], keys) if key == place[0] else value
        for key, value in data.items()
    }


def _with_the_values_that_applied(data: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """Version 1 accepted a site under two names, and used one. That one is kept."""
    while True:
        try:
            return validate(data)
        except ValidationError as invalid:
            cause = invalid.errors()[0].get("ctx", {}).get("error")
            if not isinstance(cause, RepeatedSiteError):
                raise
            rest = _without(data, cause.place, cause.overridden)
            if rest == data:
                raise
            data = rest


StoredDevice = Annotated[Device, WrapValidator(_with_the_values_that_applied)]
