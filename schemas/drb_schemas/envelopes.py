"""The shape of one pulse, and the quantities that pulse-level files are written in."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from drb_schemas.base import Model
from drb_schemas.errors import FieldError, quoted
from drb_schemas.quantities import Fraction, Hertz, Label, parse_seconds

MAX_PULSE_SECONDS = 100e-6
MAX_SAMPLES = 100_000


def _is_short(seconds: float) -> float:
    if abs(seconds) > MAX_PULSE_SECONDS:
        raise ValueError(f"{seconds:g} s is over the limit of 100 us. Give the unit, as in 32 ns.")
    return seconds


def _is_a_carrier(hertz: float) -> float:
    if not 1e5 <= hertz <= 1e12:
        raise ValueError(f"{hertz:g} Hz is not in 100 kHz to 1 THz. Give the unit, as in 5.1 GHz.")
    return hertz


def _distinct(value: Any) -> Any:
    seen: set[str] = set()
    for key in value if isinstance(value, Mapping) else ():
        if (folded := str(key).strip().casefold()) in seen:
            raise FieldError(f"{quoted(key)} is given twice. Keep one.")
        seen.add(folded)
    return value


def _shape(value: Any) -> Any:
    return "_".join(str(value).casefold().replace("-", " ").split())


SignedSpan = Annotated[
    float,
    BeforeValidator(parse_seconds, json_schema_input_type=float | str),
    AfterValidator(_is_short),
]
Span = Annotated[SignedSpan, Field(ge=0)]
Length = Annotated[SignedSpan, Field(gt=0)]
Carrier = Annotated[Hertz, AfterValidator(_is_a_carrier)]
Name = Annotated[Label, Field(min_length=1, max_length=64), AfterValidator(str.casefold)]
"""Of a port, frame or instrument, in any letter case."""

T = TypeVar("T")
ByName = Annotated[dict[Name, T], BeforeValidator(_distinct)]
ByLabel = Annotated[dict[Label, T], BeforeValidator(_distinct)]

_Samples = Annotated[tuple[float, ...], Field(min_length=1, max_length=MAX_SAMPLES)]
_NEEDS = {
    "square": ("duration", "amplitude"),
    "gaussian": ("duration", "amplitude", "sigma"),
    "drag": ("duration", "amplitude", "sigma", "beta"),
    "flat_top": ("duration", "amplitude", "rise"),
    "sampled": ("i",),
}


class Envelope(Model):
    """I + iQ over time, as a share of the port's full scale."""

    shape: Annotated[
        Literal["square", "gaussian", "drag", "flat_top", "sampled"], BeforeValidator(_shape)
    ]
    duration: Length | None = None
    amplitude: Fraction | None = None
    """The peak of I. It may be negative."""
    sigma: Length | None = None
    """The width of a Gaussian, which is lowered and rescaled so that it starts and ends at 0."""
    beta: SignedSpan | None = None
    """DRAG: Q = beta · dI/dt. About 0.3 ns for an anharmonicity of -270 MHz."""
    rise: Length | None = None
    """The length of each of a flat top's raised-cosine edges."""
    i: _Samples | None = None
    """A sampled envelope's I, at the calibration's sample rate."""
    q: _Samples | None = None
    """Its Q. Default: zeros."""

    @model_validator(mode="after")
    def _has_its_parameters(self) -> Self:
        needs = _NEEDS[self.shape]
        allowed = {"shape", *needs}
        if self.shape == "sampled":
            allowed.add("q")
        for name, value in self:
            if value is None and name in needs:
                raise FieldError(f"a {self.shape} envelope needs this. Add it.", name)
            if value is not None and name not in allowed:
                raise FieldError(f"a {self.shape} envelope has no such value. Remove it.", name)
        if self.i and self.q and len(self.i) != len(self.q):
            raise FieldError(f"has {len(self.q)} samples, but i has {len(self.i)}.", "q")
        if self.rise and self.duration and 2 * self.rise > self.duration:
            raise FieldError("two edges this long do not fit into the duration.", "rise")
        return self
