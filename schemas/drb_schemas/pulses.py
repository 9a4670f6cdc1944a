"""The calibration file: how each native gate is played.

A port emits Re[(I + iQ) · exp(iφ) · exp(−2πi·f·t)], so a drive pulse at phase φ turns its qubit
about cos φ X + sin φ Y, and `rz(θ)` subtracts θ from the phase of every later pulse.
"""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drb_schemas.base import Document, Model
from drb_schemas.envelopes import ByLabel, ByName, Carrier, Envelope, Length, Name, Span
from drb_schemas.errors import FieldError, quoted, suggestion
from drb_schemas.quantities import Angle, AnyCase, Fraction, Hertz, Label, Seconds

PortKind = Literal["drive", "flux", "readout"]


class Port(Model):
    """A line into the chip."""

    kind: Annotated[PortKind, AnyCase]
    site: Label | None = None
    """The qubit (`Q0`) or edge (`Q0-Q1`) that a drive or flux line acts on."""
    max_amplitude: Annotated[Fraction, Field(gt=0, le=1)] = 1.0
    """The most that the line may carry, all frames together, as a share of full scale."""


class Frame(Model):
    """A carrier on a port, which keeps its own phase."""

    port: Name
    frequency: Carrier | None = None
    """At the chip. A flux frame has none."""
    follows: ByLabel[Annotated[int, Field(ge=-1000, le=1000)]] | None = None
    """`rz(θ)` on each of these qubits takes that many θ off the frame's phase.

    Default: once, for the qubit of a drive port. A cross-resonance frame follows its target.
    """


class Pulse(Model):
    """One envelope, played in one frame."""

    frame: Name
    envelope: Envelope
    start: Span = 0.0
    """After the start of the gate."""
    phase: Angle = 0.0
    """Added to the frame's phase, for this pulse only."""


class GateCalibration(Model):
    """How one gate is played on one qubit or edge."""

    pulses: Annotated[tuple[Pulse, ...], Field(min_length=1, max_length=64)]
    duration: Length | None = None
    """How long the qubits are busy. Default: until the last pulse ends."""
    phase_corrections: ByLabel[Angle] = Field(default_factory=dict)
    """A virtual `rz` by this angle on each of these qubits, after the pulses."""


class ReadoutCalibration(Model):
    """How one qubit is read: the bit is 1 if Re[(I + iQ) · exp(i · rotation)] > threshold."""

    frame: Name
    envelope: Envelope
    delay: Span = 0.0
    """From the start of the pulse to the start of integration."""
    integration: Length
    rotation: Angle = 0.0
    threshold: float
    """In the units of I + iQ: the instrument's integral, divided by its number of samples."""


class Pulses(Document):
    """A device's pulse calibrations."""

    sample_rate: Annotated[Hertz, Field(ge=1e6, le=1e10)] = 1e9
    grid: Length = 8e-9
    """Every pulse, gate and delay starts and ends on a multiple of this."""
    reset_delay: Annotated[Seconds, Field(le=0.1)]
    """The wait after each shot, for the qubits to relax."""
    ports: ByName[Port]
    frames: ByName[Frame]
    gates: ByLabel[ByLabel[GateCalibration]]
    """By gate (`sx`, `rx(pi/4)`, `cz`), then by qubit or edge. Z rotations need none."""
    readout: ByLabel[ReadoutCalibration]
    """By qubit."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for name, port in self.ports.items():
            if (port.site is None) != (port.kind == "readout"):
                rule = "drive and flux ports need a qubit or edge, and readout ports have none."
                raise FieldError(rule, "ports", name, "site")
        for name, frame in self.frames.items():
            check_name(frame.port, self.ports, "port", "frames", name, "port")
            kind = self.ports[frame.port].kind
            if (frame.frequency is None) != (kind == "flux"):
                rule = "drive and readout frames need a frequency, and flux frames have none."
                raise FieldError(rule, "frames", name, "frequency")
            if frame.follows and kind != "drive":
                raise FieldError("only a drive frame follows qubits.", "frames", name, "follows")
        for gate, sites in self.gates.items():
            for site, calibration in sites.items():
                for k, pulse in enumerate(calibration.pulses):
                    self._check_frame(pulse.frame, False, "gates", gate, site, "pulses", k, "frame")
        readers: dict[str, str] = {}
        for qubit, readout in self.readout.items():
            self._check_frame(readout.frame, True, "readout", qubit, "frame")
            if (other := readers.setdefault(readout.frame, qubit)) != qubit:
                problem = f"already reads {quoted(other)}. Give each qubit a frame of its own."
                raise FieldError(f"{quoted(readout.frame)} {problem}", "readout", qubit, "frame")
        return self

    def _check_frame(self, name: str, reads: bool, *place: str | int) -> None:
        check_name(name, self.frames, "frame", *place)
        if (self.ports[self.frames[name].port].kind == "readout") != reads:
            wanted = "a readout" if reads else "a drive or flux"
            raise FieldError(f"{quoted(name)} is not on {wanted} port. Use one that is.", *place)


def check_name(name: str, known: Iterable[str], kind: str, *place: str | int) -> None:
    """Blame `place` unless `name` is one of the `known` things of this kind."""
    if name not in known:
        raise FieldError(f"{quoted(name)} is not a known {kind}. {suggestion(name, known)}", *place)
