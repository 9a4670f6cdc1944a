"""Schedules as one LabOne Q experiment."""

import math
from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import Any

import numpy as np

from drb_adapters.pulses.calibration import Calibration
from drb_adapters.pulses.schedule import Schedule
from drb_adapters.vendors.laboneq.signals import RATE, Signal

SHORTEST = 32
"""The samples in the shortest waveform, and in the shortest wait."""
COMPILER_SETTINGS = {
    f"{device}_MIN_PLAY{kind}_HINT": SHORTEST
    for device in ("SHFSG", "HDAWG")
    for kind in ("WAVE", "ZERO")
}
"""Each pulse stays a waveform of its own, and is not merged with its neighbours."""

_Step = tuple[int, int, float]
"""The samples to wait, the waveform to play, and the angle to add to the oscillator first."""


def steps_of(schedule: Schedule, signal: Signal) -> tuple[list[_Step], float]:
    """A drive or flux frame's pulses, and the angle that brings its oscillator back to 0."""
    track = schedule.tracks.get(signal.frame)
    pulses = track.rows() if track else []
    steps = []
    now, turned = 0, 0.0
    for start, end, waveform, phase in pulses:
        steps.append((start - now, waveform, _increment(phase - turned, signal)))
        now, turned = end, phase
    return steps, _increment(-turned, signal)


def _increment(angle: float, signal: Signal) -> float:
    """LabOne Q's phase φ gives exp(−iφ). Rounding lets equal turns share a command table entry."""
    turns = round(-signal.line.mixer_sign * angle / math.tau % 1, 10) % 1
    return turns * math.tau


def build(
    kit: ModuleType,
    schedules: Sequence[Schedule],
    signals: Sequence[Signal],
    mapped: Mapping[str, Any],
    flux: Mapping[str, Mapping[str, Any]],
    repetitions: int,
) -> Any:
    """One shot of each schedule in turn, `repetitions` times, with every shot kept.

    `flux` has the bias and the predistortion of each flux signal.
    """
    calibration, frames = schedules[0].calibration, {f for s in schedules for f in s.tracks}
    signals, rate = [signal for signal in signals if signal.frame in frames], calibration.rate
    uids = [uid for signal in signals for uid in signal.nodes]
    experiment = kit.Experiment(signals=[kit.ExperimentSignal(u, map_to=mapped[u]) for u in uids])
    settings: dict[str, Any] = {}
    for signal in signals:
        settings |= _calibration(kit, signal, rate, flux.get(signal.uid, {}))
    experiment.set_calibration(kit.Calibration(settings))
    pulses = {signal.uid: _pulses(kit, calibration, signal) for signal in signals}
    kernels = {
        signal.uid: kit.pulse_library.const(
            f"{signal.uid}_kernel", length=signal.read.window / rate
        )
        for signal in signals
        if signal.read
    }
    with experiment.acquire_loop_rt(
        repetitions,
        averaging_mode=kit.AveragingMode.SINGLE_SHOT,
        acquisition_type=kit.AcquisitionType.INTEGRATION,
        reset_oscillator_phase=True,
    ):
        for schedule in schedules:
            with experiment.section(length=schedule.readout_start / rate):
                for signal in signals:
                    for uid in signal.nodes:
                        experiment.reserve(uid)
                    if signal.read is None:
                        _play_gates(experiment, schedule, signal, pulses[signal.uid])
            with experiment.section(length=(schedule.period - schedule.readout_start) / rate):
                for signal in signals:
                    if signal.read and signal.frame in schedule.tracks:
                        experiment.play(signal.uid, pulses[signal.uid][signal.read.waveform])
                        uid = signal.acquire_uid
                        experiment.acquire(uid, handle=uid, kernel=kernels[signal.uid])
                    if signal.uid in flux and flux[signal.uid]["precompensation"].high_pass:
                        _clear_high_pass(experiment, schedule, signal)
    return experiment


def _clear_high_pass(experiment: Any, schedule: Schedule, signal: Signal) -> None:
    """That filter sums every pulse, and would overflow. It is emptied once the readout is over."""
    rate, seconds = schedule.calibration.rate, SHORTEST / RATE
    wait = min(schedule.length / rate, schedule.period / rate - seconds)
    experiment.delay(signal.uid, wait - schedule.readout_start / rate)
    experiment.delay(signal.uid, seconds, precompensation_clear=True)


def _play_gates(
    experiment: Any, schedule: Schedule, signal: Signal, pulses: Mapping[int, Any]
) -> None:
    steps, back = steps_of(schedule, signal)
    for wait, waveform, turn in steps:
        if wait:
            experiment.delay(signal.uid, wait / schedule.calibration.rate)
        experiment.play(signal.uid, pulses[waveform], increment_oscillator_phase=turn or None)
    if back:
        experiment.play(signal.uid, None, increment_oscillator_phase=back)


def _pulses(kit: ModuleType, calibration: Calibration, signal: Signal) -> dict[int, Any]:
    pulses = {}
    for waveform in calibration.frame_waveforms[signal.frame]:
        held = np.repeat(calibration.waveforms[waveform], round(RATE / calibration.rate))
        samples = held.real + 1j * signal.line.mixer_sign * held.imag
        samples = held.real if signal.channel.kind == "flux" else samples
        pulses[waveform] = kit.pulse_library.sampled_pulse(samples, f"{signal.uid}_w{waveform}")
    return pulses


def _calibration(
    kit: ModuleType, signal: Signal, rate: float, flux: Mapping[str, Any]
) -> dict[str, Any]:
    line, kind = signal.line, signal.channel.kind
    carrier = {}
    if kind != "flux":
        modulation = kit.ModulationType.HARDWARE if kind == "drive" else kit.ModulationType.SOFTWARE
        carrier = {
            "oscillator": kit.Oscillator(f"{signal.uid}_if", signal.frequency, modulation),
            "local_oscillator": kit.Oscillator(f"{signal.uid}_lo", line.lo),
        }
    delays = {"delay_signal": signal.wait, "port_delay": max(line.delay - signal.wait, 0.0)}
    output = kit.SignalCalibration(**carrier, **flux, **delays, range=line.range)
    found = {signal.uid: output}
    if signal.read:
        # LabOne Q adds the output's delay to the input's by itself.
        found[signal.acquire_uid] = kit.SignalCalibration(
            **carrier, delay_signal=0.0, port_delay=signal.read.delay / rate, range=line.input_range
        )
    return found
