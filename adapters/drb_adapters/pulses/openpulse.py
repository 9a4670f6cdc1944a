"""A program and its calibrations as one OpenQASM 3 text, with `cal` and `defcal` blocks.

Implementations differ on what a `barrier` or `delay` on a qubit does to frames. So there is none:
every wait is a delay on a frame, and all frames of a `defcal` are level when it is called.
"""

import re
from collections.abc import Iterable

from drb_adapters.program import BARRIER, DELAY, Instruction, Program
from drb_adapters.pulses.calibration import Block, Calibration
from drb_adapters.pulses.schedule import Schedule, blocks_of, lower
from drb_schemas.errors import InputError, quoted
from drb_schemas.gates import format_call

_HEAD = (
    "OPENQASM 3.0;",
    'defcalgrammar "openpulse";',
    "// drb-ctrl OpenPulse export, format version 1.",
    "// A port emits Re[waveform * exp(i * phase) * exp(-2 * pi * i * frequency * t)].",
)
_EXTERNS = (
    "extern capture(frame, duration) -> complex[float[64]];",
    "extern discriminate(complex[float[64]], angle, float[64]) -> bit;",
)


def openpulse(program: Program, calibration: Calibration) -> str:
    """The text, whose pulses have the times and phases of the program's schedule."""
    schedule, blocks = lower(program, calibration), blocks_of(program, calibration)
    writer = _Writer(schedule)
    frames = {
        index: writer.define_gate(instruction, blocks[index])
        for index, instruction in enumerate(program.instructions)
        if instruction.name not in (BARRIER, DELAY)
    }
    timed = zip(schedule.instruction_starts.tolist(), program.order.tolist(), strict=True)
    for start, index in sorted(timed, key=lambda pair: pair[0]):
        if index in frames:
            call = _call(program.instructions[index])
            writer.call(call, frames[index], start, blocks[index].length)
    for k, qubit in enumerate(program.measured):
        used = writer.define_measure(qubit)
        writer.call(f"c[{k}] = measure ${qubit}", used, schedule.readout_start, 0)
    reset = f"// Wait {writer.time(calibration.reset)} after each shot, for the qubits to relax."
    head = [*_HEAD, reset, *writer.declarations(), *writer.definitions]
    return "\n".join([*head, f"bit[{len(program.measured)}] c;", *writer.body, ""])


def _call(instruction: Instruction) -> str:
    operands = ", ".join(f"${qubit}" for qubit in instruction.qubits)
    return f"{format_call(instruction.name, instruction.parameters)} {operands}"


def _braced(opening: str, statements: Iterable[str]) -> list[str]:
    return [f"{opening} {{", *(f"  {statement}" for statement in statements), "}"]


def _identifiers(kind: str, names: Iterable[str]) -> dict[str, str]:
    """The number keeps them distinct, and only letters and digits of the user's text remain."""
    return {name: f"{kind}{k}_{re.sub('[^a-z0-9]', '_', name)}" for k, name in enumerate(names)}


def _number(value: complex) -> str:
    return f"{value.real!r}{value.imag:+}im" if value.imag else repr(value.real)


class _Writer:
    """Collects the definitions and the body, and keeps each frame's clock."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._calibration = schedule, schedule.calibration
        self._frames = _identifiers("frame", schedule.tracks)
        self._clocks: dict[str, int] = {}
        self.definitions: list[str] = []
        self.body: list[str] = []

    def time(self, samples: int) -> str:
        return f"{samples / self._calibration.rate * 1e9:.14g}ns"

    def _delay(self, frame: str, samples: int) -> list[str]:
        return [f"delay[{self.time(samples)}] {frame};"] if samples else []

    def declarations(self) -> list[str]:
        calibration, tracks = self._calibration, self._schedule.tracks
        ports = _identifiers("port", dict.fromkeys(calibration.channels[f].port for f in tracks))
        lines = [*_EXTERNS, *(f"port {port};" for port in ports.values())]
        for name, frame in self._frames.items():
            channel = calibration.channels[name]
            made = f"newframe({ports[channel.port]}, {channel.frequency!r}, 0.0);"
            lines.append(f"frame {frame} = {made}")
            if channel.kind == "readout":
                lines.append(f"frame {frame}_in = {made}")
        lines.append(f"// One sample every {self.time(1)}.")
        for index in sorted({k for track in tracks.values() for k in track.waveforms.tolist()}):
            values = ", ".join(map(_number, calibration.waveforms[index].tolist()))
            lines.append(f"waveform w{index} = {{{values}}};")
        return _braced("cal", lines)

    def define_gate(self, instruction: Instruction, block: Block) -> list[str]:
        """Add a gate's `defcal`, and give the frames that it uses."""
        lines: list[str] = []
        ends: dict[str, int] = {}
        for play in block.plays:
            frame = self._frames[play.frame]
            lines += self._delay(frame, play.start - ends.get(frame, 0))
            if play.phase:
                lines.append(f"shift_phase({frame}, {play.phase!r});")
            lines.append(f"play({frame}, w{play.waveform});")
            if play.phase:
                lines.append(f"shift_phase({frame}, {-play.phase!r});")
            ends[frame] = play.start + len(self._calibration.waveforms[play.waveform])
        for name, frame in self._frames.items():
            follows = dict(self._calibration.channels[name].follows)
            if shift := -sum(follows.get(qubit, 0) * angle for qubit, angle in block.turns):
                lines.append(f"shift_phase({frame}, {shift!r});")
                ends.setdefault(frame, 0)
        for frame, end in ends.items():
            lines += self._delay(frame, block.length - end)
        self.definitions += _braced(f"defcal {_call(instruction)}", lines)
        return list(ends)

    def define_measure(self, qubit: int) -> list[str]:
        """Add a qubit's readout, and give the frames that it uses."""
        read = self._calibration.measurements[qubit]
        frame = self._frames[read.frame]
        point = f"capture({frame}_in, {self.time(read.window)})"
        lines = [f"play({frame}, w{read.waveform});", *self._delay(f"{frame}_in", read.delay)]
        lines.append(f"return discriminate({point}, {read.rotation!r}, {read.threshold!r});")
        self.definitions += _braced(f"defcal measure ${qubit} -> bit", lines)
        return [frame, f"{frame}_in"]

    def call(self, statement: str, frames: Iterable[str], start: int, length: int) -> None:
        """Add a statement to the body, after the waits that bring its frames to `start`."""
        waits = []
        for frame in frames:
            if (wait := start - self._clocks.get(frame, 0)) < 0:
                raise InputError(
                    f"{self._calibration.source}: {quoted(statement)} needs {frame} while another "
                    'gate has it, which OpenPulse cannot say. Check the frames\' "follows".'
                )
            waits += self._delay(frame, wait)
            self._clocks[frame] = start + length
        if waits:
            self.body.append(f"cal {{ {' '.join(waits)} }}")
        self.body.append(f"{statement};")
