"""Wiring files: which instrument channel serves each port of a calibration.

No address has a default. A wiring file either names one, or asks for the vendor's emulation.
"""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from drb_schemas.base import Document, Model
from drb_schemas.envelopes import ByName, Carrier, Name, Span
from drb_schemas.errors import FieldError
from drb_schemas.pulses import check_name
from drb_schemas.quantities import Angle, AnyCase, Label, Seconds

_Slot = Annotated[int, Field(ge=1, le=20)]
_TimeConstant = Annotated[Seconds, Field(gt=0, lt=1)]
_Address = Annotated[Label, Field(min_length=1)]


class WiringLine(Model):
    """What any rack says about a port."""

    output: Annotated[int, Field(ge=0, le=7)] = 0
    """Counted from 0, whatever the front panel says."""
    lo: Carrier | None = None
    """The local oscillator of a drive or readout port."""
    delay: Span = 0.0
    """Holds the whole line back, to line it up with slower ones."""
    mixer_sign: Literal[1, -1] = 1
    """-1 for a mixer with I and Q exchanged, which would mirror frequencies and phases."""


class QbloxLine(WiringLine):
    """On a baseband module, a drive or readout port takes `output` as I and the next one as Q."""

    slot: _Slot
    attenuation_db: Annotated[int, Field(ge=0, le=60, multiple_of=2)] | None = None
    """Of an RF module's output. Default: as the module is set now."""
    mixer_gain_ratio: Annotated[float, Field(ge=0.5, le=2)] = 1.0
    mixer_phase: Annotated[Angle, Field(ge=-0.785, le=0.785)] = 0.0
    """With `mixer_gain_ratio`, the correction that suppresses the image sideband.

    If either is left out and the lab has a sequencer set to this tone, its value is kept.
    """


class QbloxWiring(Document):
    """One Qblox Cluster."""

    address: _Address | None = None
    dummy: bool = False
    """Use the vendor's dummy Cluster, which assembles programs and plays nothing."""
    modules: dict[_Slot, Annotated[Literal["qcm", "qcm-rf", "qrm", "qrm-rf"], AnyCase]]
    """By slot."""
    ports: ByName[QbloxLine]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.dummy and self.address:
            raise FieldError('a dummy has no address. Remove this or "dummy".', "address")
        for name, line in self.ports.items():
            if line.slot not in self.modules:
                problem = f'slot {line.slot} is empty. Add it under "modules".'
                raise FieldError(problem, "ports", name, "slot")
        return self


class ZurichInstrument(Model):
    """A Zurich Instruments device."""

    type: Annotated[Literal["shfqc", "shfsg", "shfqa", "hdawg", "pqsc", "qhub"], AnyCase]
    serial: Annotated[Name, Field(pattern=r"(?i)^dev\d+$")]
    """Such as dev12345."""
    options: Label | None = None
    """The model and its installed options, as LabOne Q writes them: `SHFQC/QC6CH`.

    Default: read from the instrument.
    """
    reference_clock: Annotated[Literal["internal", "external"], AnyCase] | None = None
    """Default: LabOne Q's."""


class Exponential(Model):
    """A filter against an overshoot or undershoot that dies away."""

    time_constant: _TimeConstant
    amplitude: float


class Bounce(Model):
    """A filter against a reflection."""

    delay: Span
    amplitude: float


class Precompensation(Model):
    """The predistortion filters of an HDAWG output. With none, predistortion is off."""

    exponentials: Annotated[tuple[Exponential, ...], Field(max_length=8)] = ()
    high_pass: _TimeConstant | None = None
    """The time constant of a bias tee."""
    bounce: Bounce | None = None
    fir: Annotated[tuple[float, ...], Field(max_length=40)] = ()
    """The coefficients of the FIR filter."""


class LabOneQLine(WiringLine):
    """A signal generator, a quantum analyzer with its input, or an HDAWG output for flux."""

    instrument: Name
    range: float | None = None
    """Full scale: in dBm on an SHF instrument, and in volts on an HDAWG. Default: as it is set."""
    input_range: float | None = None
    """Of a readout port's input, in dBm. Default: as it is set."""
    voltage_offset: Annotated[float, Field(ge=-5, le=5)] | None = None
    """A flux port's bias, in volts. Default: as it is set."""
    precompensation: Precompensation | None = None
    """Of a flux port. Default: as it is set."""


class LabOneQWiring(Document):
    """Zurich Instruments devices behind one LabOne data server."""

    newest_format: ClassVar[int] = 2

    address: _Address | None = None
    """The data server's host."""
    server_port: Annotated[int, Field(ge=1, le=65535)] = 8004
    emulate: bool = False
    """Use LabOne Q's emulation, which compiles programs and plays nothing."""
    instruments: ByName[ZurichInstrument]
    ports: ByName[LabOneQLine]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.emulate and self.address:
            raise FieldError('an emulation has no address. Remove this or "emulate".', "address")
        for name, line in self.ports.items():
            check_name(line.instrument, self.instruments, "instrument", "ports", name, "instrument")
        return self
