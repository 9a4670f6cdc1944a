"""The backend around the transmon model."""

import time
from collections.abc import Mapping, Sequence
from threading import Event
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from drb_adapters.backend import BackendSettings, Readout, check_seed
from drb_adapters.program import Program
from drb_adapters.pulses.raster import PulseBackend
from drb_adapters.pulses.schedule import lower
from drb_adapters.simulators.transmon.chip import Chip
from drb_schemas.device import Device
from drb_schemas.errors import InputError
from drb_schemas.sites import Site


class TransmonBackend(PulseBackend):
    """Plays calibrated pulses on the transmons of a physics file, given as `settings.noise`."""

    _name = "transmon"
    virtual_clock = True

    def __init__(self, device: Device, settings: BackendSettings | None = None) -> None:
        super().__init__(device, settings)
        if self.settings.noise is None:
            raise InputError(
                "The transmon backend needs the chip's physics. Give `noise=FILE`, with a file "
                "like examples/pulses/two/physics.yaml."
            )
        check_seed(self.settings)
        self._chip = Chip(self.settings.noise, self._calibration)
        self._rng = np.random.default_rng(self.settings.seed)
        self._clock = time.time()
        self._programs: Sequence[Program] = ()
        self._solved: WeakKeyDictionary[Program, dict[Site, NDArray[np.float64]]]
        self._solved = WeakKeyDictionary()

    def describe(self) -> str:
        return f"transmon simulator: {self._chip.source}, played with {self._calibration.source}"

    def footprint(self, program: Program) -> Mapping[str, int]:
        self._chip.clusters(lower(program, self._calibration))
        return {}

    def load(self, programs: Sequence[Program]) -> None:
        super().load(programs)
        self._programs = tuple(programs)

    def run(self, repetitions: int, cancelled: Event) -> Readout:
        for program, schedule in zip(self._programs, self._schedules, strict=True):
            if cancelled.is_set():
                return self._discriminate(self._blank(0), self._clock)
            if program not in self._solved:
                self._solved[program] = {
                    qubits: self._chip.populations(schedule, qubits)
                    for qubits in self._chip.clusters(schedule)
                }
        iq, solved = self._blank(repetitions), [self._solved[p] for p in self._programs]
        # Drawn a repetition at a time, so that the bits do not depend on how a run is cut up.
        widths = [1 + 2 * len(qubits) for clusters in solved for qubits in clusters]
        normals = self._rng.standard_normal((repetitions, sum(widths)))
        draws = iter(np.split(normals, np.cumsum(widths), axis=1))
        for j, (program, clusters) in enumerate(zip(self._programs, solved, strict=True)):
            points: dict[int, NDArray[np.complex128]] = {}
            for qubits, populations in clusters.items():
                points |= self._chip.shots(qubits, populations, next(draws))
            iq[:, j] = np.transpose([points[qubit] for qubit in program.measured])
        readout = self._discriminate(iq, self._clock)
        self._clock += repetitions * self._raster_seconds()
        return readout

    def now(self) -> float:
        return self._clock
