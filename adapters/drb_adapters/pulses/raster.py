"""What the pulse-level backends share: schedules played one after another, again and again."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from drb_adapters.backend import Backend, BackendSettings, Readout, refuse_options
from drb_adapters.program import Program
from drb_adapters.pulses.calibration import Calibration
from drb_adapters.pulses.schedule import Schedule, lower
from drb_schemas.device import Device


class PulseBackend(Backend):
    """A backend that lowers programs with a calibration, and gets I + iQ back."""

    _name: ClassVar[str]
    _lead_seconds: ClassVar[float] = 0.0
    """What the backend puts before each shot."""

    def __init__(self, device: Device, settings: BackendSettings | None = None) -> None:
        super().__init__(device, settings)
        refuse_options(self.settings, self._name)
        self._calibration = Calibration(device, self.settings.calibration)
        self._schedules: list[Schedule] = []

    def load(self, programs: Sequence[Program]) -> None:
        self._schedules = [lower(program, self._calibration) for program in programs]

    def _raster_seconds(self) -> float:
        """The time for one shot of each loaded schedule."""
        samples = sum(schedule.period for schedule in self._schedules)
        return samples / self._calibration.rate + len(self._schedules) * self._lead_seconds

    def _blank(self, repetitions: int) -> NDArray[np.complex128]:
        """Room for I + iQ, by repetition, schedule and bit."""
        shape = (repetitions, len(self._schedules), len(self._schedules[0].measured))
        return np.zeros(shape, dtype=complex)

    def _uses(self, frame: str) -> int:
        """How many of the loaded schedules play in a frame."""
        return sum(frame in schedule.tracks for schedule in self._schedules)

    def _gather(
        self, points: Mapping[str, NDArray[np.complex128]], repetitions: int
    ) -> NDArray[np.complex128]:
        """Fill a `_blank` from each readout frame's I + iQ, by repetition and acquisition."""
        iq, columns = self._blank(repetitions), {frame: iter(p.T) for frame, p in points.items()}
        for j, schedule in enumerate(self._schedules):
            taken = {frame: next(columns[frame]) for frame in schedule.tracks if frame in columns}
            for k, qubit in enumerate(schedule.measured):
                iq[:, j, k] = taken[self._calibration.measurements[qubit].frame]
        return iq

    def _discriminate(self, iq: NDArray[np.complex128], start: float) -> Readout:
        """Timed bits, for a raster begun at `start`."""
        calibration, bits = self._calibration, np.empty(iq.shape, dtype=np.uint8)
        offsets, elapsed = [], 0.0
        for j, schedule in enumerate(self._schedules):
            for k, qubit in enumerate(schedule.measured):
                bits[:, j, k] = calibration.measurements[qubit].bits(iq[:, j, k])
            offsets.append(elapsed + self._lead_seconds + schedule.length / calibration.rate)
            elapsed += self._lead_seconds + schedule.period / calibration.rate
        return Readout(bits, start + (elapsed * np.arange(len(iq))[:, None] + np.array(offsets)))
