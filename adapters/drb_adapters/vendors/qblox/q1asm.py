"""Schedules as Q1ASM. R0 counts repetitions, R1 is the next bin, and R2 counts a long wait."""

import math
from collections.abc import Sequence

from drb_adapters.pulses.schedule import Schedule
from drb_adapters.vendors.qblox.sequencers import SHORTEST_NS, Sequencer

LEAD_NS = 304
"""Before each shot. It keeps acquisitions 300 ns apart, and lets the processor get ahead."""
OVERHEAD = 16
"""A bound on the instructions around the shots."""
IDLE = "set_mrk 0\nupd_param 4\nstop"
"""Shuts the output switch. Every program ends so."""

_LONGEST_NS = 65_532
_TURN = 1_000_000_000


def _timed(command: str, nanoseconds: int, label: str) -> list[str]:
    """`command`, and as many waits as make up the time until the next one."""
    waits, first = divmod(nanoseconds - SHORTEST_NS, _LONGEST_NS)
    lines = [f"{command}{first + SHORTEST_NS}"]
    if waits <= 3:
        return lines + [f"wait {_LONGEST_NS}"] * waits
    return [*lines, f"move {waits},R2", f"{label}: wait {_LONGEST_NS}", f"loop R2,@{label}"]


def shot(schedule: Schedule, sequencer: Sequencer, number: int = 0) -> list[str]:
    """One sequencer's part in a schedule, with the lead and the reset delay."""
    # Each event is its time, what comes just before it, and its command up to the duration.
    events = [(-LEAD_NS, ["reset_ph"], "upd_param ")]
    track = schedule.tracks.get(sequencer.frame)
    pulses = track.rows() if track else []
    current = 0
    for start, _, waveform, phase in pulses:
        # The phase is absolute, because two increments between updates may overwrite each other.
        wanted = round(sequencer.sense * phase / math.tau * _TURN) % _TURN
        before = [] if wanted == current else [f"set_ph {wanted}"]
        current = wanted
        events.append((start, before, "play {},{},".format(*sequencer.paths[waveform])))
    if track and sequencer.read:
        events.append((schedule.readout_start + sequencer.read.delay, [], "acquire 0,R1,"))
    ends = [start for start, _, _ in events[1:]] + [schedule.period]
    lines = []
    for k, ((start, before, command), end) in enumerate(zip(events, ends, strict=True)):
        lines += before + _timed(command, end - start, f"w{number}_{k}")
    if track and sequencer.read:
        lines.append("add R1,1,R1")
    return lines


def program(schedules: Sequence[Schedule], sequencer: Sequencer, repetitions: int) -> str:
    """One shot of each schedule in turn, `repetitions` times."""
    lines = [f"move {repetitions},R0", "move 0,R1", "wait_sync 4", f"set_mrk {sequencer.switch}"]
    # The gain and the offset that an earlier program has set are still in force.
    lines.append("set_awg_gain 32767,32767")
    if not sequencer.keeps_bias:
        lines.append("set_awg_offs 0,0")
    lines += _timed("upd_param ", LEAD_NS + round(sequencer.line.delay * 1e9), "delay")
    lines.append("raster: nop")
    for number, schedule in enumerate(schedules):
        lines += shot(schedule, sequencer, number)
    return "\n".join([*lines, "loop R0,@raster", IDLE])
