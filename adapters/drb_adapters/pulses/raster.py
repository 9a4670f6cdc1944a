"""What the pulse-level backends share: schedules played one after another, again and again."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from drb_adapters.backend import Readout
from drb_adapters.pulses.schedule import Schedule


def raster_seconds(schedules: Sequence[Schedule]) -> float:
    """The time for one shot of each schedule."""
    return sum(schedule.period / schedule.calibration.rate for schedule in schedules)


def discriminate(
    schedules: Sequence[Schedule], iq: NDArray[np.complex128], start: float
) -> Readout:
    """Timed bits from I + iQ by repetition, schedule and bit, for a raster begun at `start`."""
    bits = np.empty(iq.shape, dtype=np.uint8)
    offsets, elapsed = [], 0.0
    for j, schedule in enumerate(schedules):
        calibration = schedule.calibration
        for k, qubit in enumerate(schedule.measured):
            bits[:, j, k] = calibration.measurements[qubit].bits(iq[:, j, k])
        offsets.append(elapsed + schedule.length / calibration.rate)
        elapsed += schedule.period / calibration.rate
    return Readout(bits, start + (elapsed * np.arange(len(iq))[:, None] + np.array(offsets)))
