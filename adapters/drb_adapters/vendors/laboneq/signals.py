"""Gives each frame a channel, and finds or builds the device setup that has it."""

from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

from drb_adapters.pulses.calibration import Calibration, PulseChannel, QubitReadout
from drb_adapters.vendors.rack import intermediate_frequency
from drb_schemas.base import placed
from drb_schemas.errors import FieldError, quoted
from drb_schemas.wiring import LabOneQLine, LabOneQWiring

RATE = 2e9
"""Of every instrument, once an SHF instrument is among them."""

_OUTPUTS = {
    "drive": {"shfqc": 6, "shfsg": 8},
    "flux": {"hdawg": 8},
    "readout": {"shfqc": 1, "shfqa": 4},
}
_NODES = {"drive": "SGCHANNELS/{}/OUTPUT", "flux": "SIGOUTS/{}", "readout": "QACHANNELS/{}/OUTPUT"}
_READOUT_SECONDS = 4096 / RATE
_BAND_HERTZ = 500e6
_STEP_SAMPLES = 16
_DELAY_SECONDS = {"drive": 124e-9, "flux": 31e-9, "readout": 130e-6}
"""The most that an output can be delayed by itself."""


@dataclass(frozen=True)
class Signal:
    """What plays one frame."""

    frame: str
    channel: PulseChannel
    line: LabOneQLine
    serial: str
    uid: str
    """LabOne Q's name for it, which holds none of the user's text."""
    frequency: float
    read: QubitReadout | None
    wait: float = 0.0
    """The seconds of the line's delay that its program waits. The output adds the rest."""

    @property
    def sequencer(self) -> str:
        """What runs its program. Two outputs of an HDAWG share one."""
        kind, line = self.channel.kind, self.line
        number = line.output // 2 if kind == "flux" else line.output
        return f"{kind} sequencer {number} of {line.instrument}"

    @property
    def acquire_uid(self) -> str:
        """The name of a readout frame's input, and of its results."""
        return f"{self.uid}_in"

    @property
    def nodes(self) -> dict[str, str]:
        """The instrument's connector for each of its LabOne Q signals."""
        node = _NODES[self.channel.kind].format(self.line.output)
        inputs = {self.acquire_uid: node.replace("OUTPUT", "INPUT")} if self.read else {}
        return {self.uid: node} | inputs


def assign(calibration: Calibration, wiring: LabOneQWiring, source: str) -> list[Signal]:
    """A signal for each frame on a wired port. Raises `InputError` if the instruments cannot."""
    reads = {read.frame: read for read in calibration.measurements.values()}
    signals: list[Signal] = []
    owners: dict[tuple[str, str], Signal] = {}
    with placed(calibration.source):
        _check_timing(calibration)
    for frame, channel in calibration.channels.items():
        if channel.port not in wiring.ports or not calibration.frame_waveforms[frame]:
            continue
        line = wiring.ports[channel.port]
        instrument = wiring.instruments[line.instrument]
        with placed(source):
            _check_line(channel, line, instrument.type)
            frequency = intermediate_frequency(channel, line, _BAND_HERTZ)
            uid = f"s{len(signals)}"
            signal = Signal(
                frame, channel, line, instrument.serial, uid, frequency, reads.get(frame)
            )
            first = owners.setdefault((line.instrument, signal.nodes[uid]), signal)
            if first.channel.port != channel.port:
                problem = f"output {line.output} already serves {quoted(first.channel.port)}."
                raise FieldError(problem, "ports", channel.port)
        if first is not signal:
            with placed(calibration.source):
                _check_sharing(first, signal)
        signals.append(signal)
    with placed(source):
        return [_with_wait(signal, signals, calibration.rate) for signal in signals]


def _check_timing(calibration: Calibration) -> None:
    if RATE % calibration.rate:
        problem = "Zurich instruments play at 2 GHz. Use that, or a rate that divides it."
        raise FieldError(problem, "sample_rate")
    if round(calibration.grid * RATE / calibration.rate) % 16:
        raise FieldError("Zurich sequencers need a multiple of 8 ns. Use 8 ns.", "grid")
    for qubit, read in calibration.measurements.items():
        longest = max(read.window, len(calibration.waveforms[read.waveform]))
        if longest / calibration.rate > _READOUT_SECONDS:
            problem = "a quantum analyzer plays and integrates for up to 2048 ns. Shorten it."
            raise FieldError(problem, "readout", calibration.name((qubit,)))


def _check_line(channel: PulseChannel, line: LabOneQLine, kind: str) -> None:
    place, outputs = ("ports", channel.port), _OUTPUTS[channel.kind]
    if kind not in outputs:
        problem = f"a {channel.kind} port needs an {' or '.join(outputs)}, and this is of type"
        raise FieldError(f"{problem} {kind}.", *place, "instrument")
    if line.output >= outputs[kind]:
        problem = f"the last {channel.kind} output of an {kind} is {outputs[kind] - 1}."
        raise FieldError(f"{problem} Count from 0.", *place, "output")
    if channel.kind != "readout" and line.input_range is not None:
        raise FieldError("only a readout port has an input. Remove it.", *place, "input_range")
    for key in ("voltage_offset", "precompensation"):
        if channel.kind != "flux" and getattr(line, key) is not None:
            raise FieldError("only a flux port has this. Remove it.", *place, key)
    if channel.kind != "flux" and line.lo is None:
        raise FieldError("an SHF channel needs its centre frequency. Add it.", *place, "lo")


def _with_wait(signal: Signal, signals: list[Signal], rate: float) -> Signal:
    """A delay that is too long for the output goes into the program, in whole steps."""
    most, place = _DELAY_SECONDS[signal.channel.kind], ("ports", signal.channel.port, "delay")
    if signal.read is not None:
        if signal.line.delay + signal.read.delay / rate > most:
            problem = "with the readout's own delay, a quantum analyzer takes up to 130 us."
            raise FieldError(problem, *place)
        return signal
    delays = [other.line.delay for other in signals if other.sequencer == signal.sequencer]
    # LabOne Q may add up to a step, to line the instruments up.
    if max(delays) <= most - _STEP_SAMPLES / RATE:
        return signal
    wait = round(min(delays) * RATE) // _STEP_SAMPLES * _STEP_SAMPLES / RATE
    if round((signal.line.delay - wait) * RATE) > round(most * RATE):
        raise FieldError(
            f"can be at most {(wait + most) * 1e9:.0f} ns, beside the delay of the output that "
            "shares its sequencer. Move one of them to another pair of outputs.",
            *place,
        )
    return replace(signal, wait=wait)


def _check_sharing(first: Signal, second: Signal) -> None:
    shared = f"shares a port with {quoted(first.frame)}"
    if first.read is None or second.read is None:
        problem = "and the laboneq backend plays one frame on each drive or flux port."
        raise FieldError(f"{shared}, {problem}", "frames", second.frame)
    if first.read.delay != second.read.delay:
        problem = 'so a quantum analyzer needs the same readout "delay" for both.'
        raise FieldError(f"{shared}, {problem}", "frames", second.frame)


def device_setup(kit: ModuleType, wiring: LabOneQWiring, signals: list[Signal]) -> Any:
    """The wiring, as LabOne Q describes it. Nothing is connected yet."""
    setup = kit.DeviceSetup("drb")
    # An emulation needs a host's name, and never looks it up.
    setup.add_dataserver(host=wiring.address or "emulation.invalid", port=wiring.server_port)
    for instrument in wiring.instruments.values():
        given = {"device_options": instrument.options}
        given |= {"reference_clock_source": instrument.reference_clock}
        make = getattr(kit, instrument.type.upper())
        stated = {name: value for name, value in given.items() if value is not None}
        setup.add_instruments(make(uid=instrument.serial, address=instrument.serial, **stated))
    for signal in signals:
        for uid, node in signal.nodes.items():
            kind = "rf" if signal.channel.kind == "flux" else "iq"
            kind = "acquire" if uid == signal.acquire_uid else kind
            connection = kit.create_connection(to_signal=f"drb/{uid}", ports=node, type=kind)
            setup.add_connections(signal.serial, connection)
    return setup


def signal_map(setup: Any, signals: list[Signal]) -> dict[str, Any]:
    """The setup's logical signal for each of ours: the first free one on the wired connector."""
    uids = {str(item.address).casefold(): item.uid for item in setup.instruments}
    groups = setup.logical_signal_groups.values()
    free = [logical for group in groups for logical in group.logical_signals.values()]
    mapped = {}
    for signal in signals:
        serial = signal.serial
        for uid, node in signal.nodes.items():
            wanted = f"{uids.get(serial)}/{node.lower().replace('/', '_')}"
            found = [k for k, logical in enumerate(free) if logical.physical_channel.uid == wanted]
            if not found:
                raise FieldError(
                    f"the session's setup has no logical signal left on {node} of {serial}, for "
                    f"{quoted(signal.frame)}. Add one, or correct this port.",
                    "ports",
                    signal.channel.port,
                )
            mapped[uid] = free.pop(found[0])
    return mapped
