"""The backend around the transmon model."""

import time
from collections.abc import Mapping, Sequence
from threading import Event
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from drb_adapters.backend import Backend, BackendSettings, Readout
from drb_adapters.program import Program
from drb_adapters.pulses.calibration import Calibration
from drb_adapters.pulses.raster import discriminate, raster_seconds
from drb_adapters.pulses.schedule import Schedule, lower
from drb_adapters.simulators.transmon.chip import Chip
from drb_schemas.device import Device
from drb_schemas.errors import InputError
from drb_schemas.sites import Site


class TransmonBackend(Backend):
    """Plays calibrated pulses on the transmons of a physics file, given as `settings.noise`."""

    def __init__(self, device: Device, settings: BackendSettings | None = None) -> None:
        super().__init__(device, settings)
        self._calibration = Calibration(device, self.settings.calibration)
        if self.settings.noise is None:
            raise InputError(
                "The transmon backend needs the chip's physics. Give --noise FILE, with a file "
                "like examples/pulses/two/physics.yaml."
            )
        self._chip = Chip(self.settings.noise, self._calibration)
        self._rng = np.random.default_rng(self.settings.seed)
        self._clock = time.time()
        self._loaded: list[tuple[Program, Schedule]] = []
        self._solved: WeakKeyDictionary[Program, dict[Site, NDArray[np.float64]]]
        self._solved = WeakKeyDictionary()

    def describe(self) -> str:
        return f"transmon simulator: {self._chip.source}, played with {self._calibration.source}"

    def footprint(self, program: Program) -> Mapping[str, int]:
        self._chip.clusters(lower(program, self._calibration))
        return {}

    def load(self, programs: Sequence[Program]) -> None:
        self._loaded = [(program, lower(program, self._calibration)) for program in programs]

    def run(self, repetitions: int, cancelled: Event) -> Readout:
        schedules = [schedule for _, schedule in self._loaded]
        iq = np.empty((repetitions, len(schedules), len(schedules[0].measured)), dtype=complex)
        for j, (program, schedule) in enumerate(self._loaded):
            if cancelled.is_set():
                return discriminate(schedules, iq[:0], self._clock)
            if program not in self._solved:
                self._solved[program] = {
                    qubits: self._chip.populations(schedule, qubits)
                    for qubits in self._chip.clusters(schedule)
                }
            points = {}
            for qubits, populations in self._solved[program].items():
                points |= self._chip.shots(qubits, populations, repetitions, self._rng)
            iq[:, j] = np.transpose([points[qubit] for qubit in schedule.measured])
        readout = discriminate(schedules, iq, self._clock)
        self._clock += repetitions * raster_seconds(schedules)
        return readout

    def now(self) -> float:
        return self._clock
