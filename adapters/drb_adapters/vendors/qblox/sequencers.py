"""Gives each frame a sequencer, with its settings and its waveforms."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

from drb_adapters.pulses.calibration import Calibration, PulseChannel, QubitReadout
from drb_adapters.vendors.rack import intermediate_frequency
from drb_schemas.base import placed
from drb_schemas.errors import FieldError, quoted
from drb_schemas.wiring import QbloxLine, QbloxWiring

SEQUENCERS = 6
SHORTEST_NS = 4
OUTPUTS = {"qcm": 4, "qcm-rf": 2, "qrm": 2, "qrm-rf": 1}

_SAMPLES, _WAVEFORMS = 16_384, 1024
_NCO_HERTZ = 500e6


@dataclass(frozen=True)
class Sequencer:
    """What plays one frame."""

    frame: str
    line: QbloxLine
    module: str
    index: int
    """Within the module. It is settled only once the Cluster has been read."""
    outputs: range
    parameters: dict[str, float]
    module_parameters: dict[str, float]
    waveforms: dict[str, dict[str, Any]]
    paths: dict[int, tuple[int, int]]
    """The sequencer's I and Q waveform for each of the calibration's."""
    sense: int
    """What multiplies phases. A Qblox carrier turns as exp(+iωt), against the calibration's."""
    read: QubitReadout | None
    keeps_bias: bool = False
    """True for the lab's own sequencer of a flux line, whose offset stays as it is."""

    @property
    def path(self) -> str:
        """Its place in the Cluster."""
        return f"module{self.line.slot}.sequencer{self.index}"

    @property
    def is_rf(self) -> bool:
        """Whether its module has oscillators, mixers and output switches."""
        return self.module.endswith("rf")

    @property
    def is_flux(self) -> bool:
        """Whether it plays without a carrier."""
        return not self.sense

    @property
    def switch(self) -> int:
        """The marker bits that let its signal out of an RF module."""
        return {"qcm-rf": 1 << self.line.output, "qrm-rf": 0b11}.get(self.module, 0)

    @property
    def connection(self) -> str:
        """Its outputs and inputs, as Qblox writes them."""
        return ("io" if self.read else "out") + "_".join(map(str, self.outputs))

    @property
    def connections(self) -> dict[str, str]:
        """The settings that connect it to those, and to no other output."""
        sent = dict(zip(self.outputs, ["IQ"] if self.is_rf else "IQ", strict=False))
        settings = {f"connect_out{k}": sent.get(k, "off") for k in range(OUTPUTS[self.module])}
        if self.read is None:
            return settings
        if self.is_rf:
            return settings | {"connect_acq": "in0"}
        return settings | {"connect_acq_I": "in0", "connect_acq_Q": "in1"}

    @property
    def instructions(self) -> int:
        """The size of its program memory."""
        return 12_288 if self.module.startswith("qrm") else 16_384


def assign(calibration: Calibration, wiring: QbloxWiring, source: str) -> list[Sequencer]:
    """A sequencer for each frame on a wired port. Raises `InputError` if the Cluster cannot."""
    reads = {read.frame: read for read in calibration.measurements.values()}
    with placed(calibration.source):
        _check_timing(calibration)
    sequencers, used = [], Counter[int]()
    owners: dict[tuple[int, int], str] = {}
    for frame, channel in calibration.channels.items():
        if channel.port not in wiring.ports or not calibration.frame_waveforms[frame]:
            continue
        line = wiring.ports[channel.port]
        module, place = wiring.modules[line.slot], ("ports", channel.port)
        with placed(source):
            outputs = _outputs(channel, line, module)
            for output in outputs:
                if (other := owners.setdefault((line.slot, output), channel.port)) != channel.port:
                    raise FieldError(f"output {output} already serves {quoted(other)}.", *place)
            if used[line.slot] == SEQUENCERS:
                problem = f"needs a sequencer for each frame, and has {SEQUENCERS}. Move a port."
                raise FieldError(f"slot {line.slot} {problem}", *place, "slot")
            parameters = _parameters(channel, line, reads.get(frame))
        sense = 0 if channel.kind == "flux" else -line.mixer_sign
        with placed(calibration.source):
            memory = _waveforms(calibration, frame, sense)
        where = (frame, line, module, used[line.slot], outputs)
        settings = (parameters, _module_parameters(line, module))
        sequencers.append(Sequencer(*where, *settings, *memory, sense, reads.get(frame)))
        used[line.slot] += 1
    return sequencers


def _check_timing(calibration: Calibration) -> None:
    if calibration.rate != 1e9:
        raise FieldError("a Qblox module plays at 1 GHz. Sample at that rate.", "sample_rate")
    if calibration.grid % SHORTEST_NS:
        raise FieldError("Qblox sequencers need a multiple of 4 ns. Use 4 ns or 8 ns.", "grid")
    for qubit, read in calibration.measurements.items():
        if not read.delay:
            problem = "a Qblox sequencer cannot acquire as it starts a pulse. Give the flight time."
            raise FieldError(problem, "readout", calibration.name((qubit,)), "delay")


def _outputs(channel: PulseChannel, line: QbloxLine, module: str) -> range:
    place, is_rf = ("ports", channel.port), module.endswith("rf")
    if channel.kind == "readout" and not module.startswith("qrm"):
        raise FieldError(f"a {module} has no input. Use a qrm or qrm-rf.", *place, "slot")
    if channel.kind == "flux" and is_rf:
        raise FieldError(f"a {module} plays no flux pulse. Use a qcm.", *place, "slot")
    if is_rf and not 2e9 <= (line.lo or 0) <= 18e9:
        raise FieldError("an RF module needs one, from 2 GHz to 18 GHz.", *place, "lo")
    if not is_rf and line.attenuation_db is not None:
        raise FieldError(f"a {module} has no attenuator. Remove it.", *place, "attenuation_db")
    if abs(line.delay * 1e9 - round(line.delay * 1e9)) > 1e-6:
        raise FieldError("must be a whole number of nanoseconds.", *place, "delay")
    outputs = range(line.output, line.output + (1 if is_rf or channel.kind == "flux" else 2))
    if outputs[-1] >= OUTPUTS[module]:
        problem = f"needs output {outputs[-1]}, and a {module}'s last is {OUTPUTS[module] - 1}."
        raise FieldError(f"{problem} Count from 0.", *place, "output")
    return outputs


def _parameters(
    channel: PulseChannel, line: QbloxLine, read: QubitReadout | None
) -> dict[str, float]:
    """Everything that shapes the output is set, because other code may have left its own."""
    parameters: dict[str, float] = {
        # First, because the kit allows no Q path and no mixer correction beside it.
        "real_mode_en": False,
        "mod_en_awg": channel.kind != "flux",
        "nco_freq": intermediate_frequency(channel, line, _NCO_HERTZ),
        "nco_phase_offs": 0.0,
        "nco_prop_delay_comp_en": False,
        "nco_prop_delay_comp": 0,
        "mixer_corr_gain_ratio": line.mixer_gain_ratio,
        "mixer_corr_phase_offset_degree": math.degrees(line.mixer_phase),
        "marker_ovr_en": False,
    }
    for path in ("path0", "path1"):
        parameters |= {f"gain_awg_{path}": 1.0, f"offset_awg_{path}": 0.0}
        parameters |= {f"cont_mode_en_awg_{path}": False, f"upsample_rate_awg_{path}": 0}
    if read is not None:
        parameters |= {"demod_en_acq": True, "integration_length_acq": read.window}
        parameters |= {"thresholded_acq_trigger_en": False, "thresholded_acq_marker_en": False}
    return parameters


def _module_parameters(line: QbloxLine, module: str) -> dict[str, float]:
    if line.lo is None or not module.endswith("rf"):
        return {}
    oscillator = "out0_in0_lo" if module == "qrm-rf" else f"out{line.output}_lo"
    parameters = {f"{oscillator}_freq": line.lo, f"{oscillator}_en": True}
    if line.attenuation_db is not None:
        parameters[f"out{line.output}_att"] = line.attenuation_db
    return parameters


def _waveforms(
    calibration: Calibration, frame: str, sense: int
) -> tuple[dict[str, dict[str, Any]], dict[int, tuple[int, int]]]:
    stored: dict[tuple[float, ...], int] = {}
    paths = {}
    for waveform in calibration.frame_waveforms[frame]:
        samples = calibration.waveforms[waveform]
        i, q = (
            stored.setdefault(tuple(part.tolist() if part.any() else [0.0] * 4), len(stored))
            for part in (samples.real, sense * samples.imag)
        )
        paths[waveform] = (i, q)
    if (size := sum(map(len, stored))) > _SAMPLES or len(stored) > _WAVEFORMS:
        raise FieldError(
            f"its pulses need {size:,} samples in {len(stored):,} waveforms, and a Qblox sequencer "
            f"holds {_SAMPLES:,} in {_WAVEFORMS:,}. Use shorter or fewer pulses.",
            "frames",
            frame,
        )
    return {f"w{k}": {"data": list(data), "index": k} for data, k in stored.items()}, paths
