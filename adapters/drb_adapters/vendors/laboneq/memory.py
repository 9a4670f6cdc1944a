"""A bound on the memory that LabOne Q's compiler will use, so that batches can be cut to fit."""

from collections import defaultdict
from collections.abc import Sequence

from drb_adapters.pulses.schedule import Schedule
from drb_adapters.vendors.laboneq.experiment import SHORTEST, steps_of
from drb_adapters.vendors.laboneq.signals import RATE, Signal

_LIMITS = {
    "drive": {"instructions": 32_768, "command table entries": 4096, "samples": 98_304},
    "flux": {"instructions": 16_384, "command table entries": 1024, "samples": 262_144},
    "readout": {"instructions": 16_384},
}
_OVERHEAD = {"instructions": 128, "command table entries": 4, "samples": 1024}
_SHOT_INSTRUCTIONS = 16
_LONG_WAIT = 2**19
"""From this many samples, a wait may take three instructions."""


def _cores(signals: Sequence[Signal]) -> dict[str, list[Signal]]:
    """The signals of each sequencer."""
    cores = defaultdict(list)
    for signal in signals:
        cores[signal.sequencer].append(signal)
    return cores


def capacity(signals: Sequence[Signal]) -> dict[str, int]:
    """What each sequencer has room for."""
    return {
        f"{resource} for {core}": size - _OVERHEAD[resource]
        for core, members in _cores(signals).items()
        for resource, size in _LIMITS[members[0].channel.kind].items()
    }


def footprint(schedule: Schedule, signals: Sequence[Signal]) -> dict[str, int]:
    """What a schedule takes of `capacity`, if it shares nothing with any other."""
    return {
        f"{resource} for {core}": size
        for core, members in _cores(signals).items()
        for resource, size in _needs(schedule, members).items()
    }


def _needs(schedule: Schedule, signals: Sequence[Signal]) -> dict[str, int]:
    if signals[0].read is not None:
        return {"instructions": _SHOT_INSTRUCTIONS}
    scale, pulses = round(RATE / schedule.calibration.rate), []
    for signal in signals:
        now = 0
        for wait, waveform, turn in steps_of(schedule, signal)[0]:
            start = now + wait * scale
            now = start + len(schedule.calibration.waveforms[waveform]) * scale
            pulses.append((start, now, signal.uid, waveform, turn))
    # Pulses that overlap, or leave too short a wait, become one waveform and one table entry.
    merged: list[list[tuple[int, int, str, int, float]]] = []
    waits = first = last = 0
    for start, end, uid, waveform, turn in sorted(pulses):
        if not merged or start == last or start >= last + SHORTEST:
            waits += (start > last) + 2 * (start - last >= _LONG_WAIT)
            merged.append([])
            first = start
        last = max(last, end, first + SHORTEST)
        merged[-1].append((start - first, last - first, uid, waveform, turn))
    entries = set(map(tuple, merged))
    # Only the first pulse's turn is kept out of the samples.
    waveforms = {(entry[0][:-1], *entry[1:]): entry[-1][1] for entry in entries}
    return {
        "instructions": len(merged) + waits + _SHOT_INSTRUCTIONS,
        "command table entries": len(entries) + 1,
        "samples": sum(waveforms.values()),
    }
