"""Plays a schedule on the transmons of a physics file."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, repeat

import numpy as np
import rustworkx
from numpy.typing import NDArray
from scipy.special import ndtr

from drb_adapters.pulses.calibration import Calibration
from drb_adapters.pulses.schedule import Schedule
from drb_adapters.simulators.transmon.propagators import GAPS, LEVELS, Complex, driven, fluxed, idle
from drb_schemas.base import placed
from drb_schemas.errors import FieldError, InputError, quoted
from drb_schemas.files import StrPath, load
from drb_schemas.sites import Site
from drb_schemas.transmons import Coupler, Transmons

MAX_COUPLED = 4
MAX_SECONDS = 5e-3
_MAX_FLUX_SLICES = 1000
_SLICE_SECONDS = 8e-9

_Pulse = tuple[int, int, str, int, float]
"""Start, end, frame, waveform and phase."""


class Chip:
    """The true device behind a calibration.

    Pulses are integrated sample by sample, once for each waveform; a pulse's phase and start time
    then only turn that propagator about Z. ZZ acts between slices of at most 8 ns.
    """

    def __init__(self, physics: Transmons | StrPath, calibration: Calibration) -> None:
        self.source = "physics" if isinstance(physics, Transmons) else str(physics)
        self.calibration = calibration
        truth, device = load(Transmons, physics), calibration.device
        self._couplers: dict[Site, Coupler] = {}
        with placed(self.source):
            self.transmons = {
                qubit: truth.qubits[key]
                for (qubit,), key in device.site_keys(truth.qubits, 1, "qubits").items()
            }
            for key, coupler in truth.couplers.items():
                edge = device.site(key, 2, "couplers")
                if not set(edge) <= self.transmons.keys():
                    raise FieldError('needs both its transmons under "qubits".', "couplers", key)
                if self._upper_first(edge) in self._couplers:
                    raise FieldError("this edge is given twice. Keep one.", "couplers", key)
                self._couplers[self._upper_first(edge)] = coupler
        longest = max(1, round(_SLICE_SECONDS * calibration.rate))
        self._step = max(k for k in range(1, longest + 1) if calibration.grid % k == 0)
        self._idles = {q: idle(t, calibration.rate, self._step) for q, t in self.transmons.items()}
        self._cache: dict[tuple[str, int], Complex] = {}

    def _upper_first(self, edge: Site) -> Site:
        return tuple(sorted(edge, key=lambda qubit: (-self.transmons[qubit].frequency, qubit)))

    def clusters(self, schedule: Schedule) -> list[Site]:
        """The coupled sets among a schedule's qubits. Raises if the model cannot play it."""
        calibration = self.calibration
        if (seconds := schedule.readout_start / calibration.rate) > MAX_SECONDS:
            raise InputError(
                f"A program lasts {seconds * 1e3:g} ms, and the transmon backend simulates at "
                f"most {MAX_SECONDS * 1e3:g} ms. Use smaller depths."
            )
        sites = [calibration.channels[frame].site for frame in schedule.tracks]
        qubits = sorted({qubit for site in sites for qubit in site}.union(schedule.measured))
        if missing := [qubit for qubit in qubits if qubit not in self.transmons]:
            name = calibration.name((missing[0],))
            raise InputError(f'{self.source}: {name} is missing. Add it under "qubits".')
        for frame in schedule.tracks:
            self._check_frame(schedule, frame)
        graph: rustworkx.PyGraph[int, None] = rustworkx.PyGraph()
        nodes = dict(zip(qubits, graph.add_nodes_from(qubits), strict=True))
        graph.add_edges_from_no_data(
            [(nodes[a], nodes[b]) for a, b in self._couplers if a in nodes and b in nodes]
        )
        parts = rustworkx.connected_components(graph)
        clusters = sorted(tuple(sorted(qubits[node] for node in part)) for part in parts)
        if len(largest := max(clusters, key=len, default=())) > MAX_COUPLED:
            raise InputError(
                f"The transmon backend simulates at most {MAX_COUPLED} coupled transmons, and "
                f"{calibration.name(largest)} are {len(largest)}. Choose fewer with `qubits`, or "
                "leave an unused qubit between simultaneous groups."
            )
        for qubit in qubits:
            self._pulses(schedule, qubit)
        return clusters

    def _check_frame(self, schedule: Schedule, frame: str) -> None:
        channel, track = self.calibration.channels[frame], schedule.tracks[frame]
        where = f"{self.calibration.source}: port {quoted(channel.port)}"
        if len(channel.site) != {"readout": 0, "drive": 1, "flux": 2}[channel.kind]:
            raise InputError(
                f"{where}: the transmon model has a drive line for each qubit and a flux line "
                'for each edge, and no others. Change the port\'s "site".'
            )
        if channel.kind != "flux":
            return
        if self._upper_first(channel.site) not in self._couplers:
            name = self.calibration.name(channel.site)
            raise InputError(f'{self.source}: {name} is missing. Add it under "couplers".')
        if (track.ends - track.starts).max() > (most := _MAX_FLUX_SLICES * self._step):
            longest = self.calibration.nanoseconds(most)
            raise InputError(f"{where}: the transmon model plays flux pulses of up to {longest}.")

    def _pulses(self, schedule: Schedule, qubit: int) -> list[_Pulse]:
        """The drive and flux pulses that reach a transmon, in time order."""
        pulses = sorted(
            (start, end, frame, waveform, phase)
            for frame, track in schedule.tracks.items()
            if qubit in self.calibration.channels[frame].site
            for start, end, waveform, phase in track.rows()
        )
        for first, second in pairwise(pulses):
            if second[0] < first[1]:
                raise InputError(
                    f"{self.calibration.source}: {quoted(first[2])} and {quoted(second[2])} reach "
                    f"{self.calibration.name((qubit,))} at once, which the transmon model cannot "
                    "play. Start one after the other."
                )
        return pulses

    def _slices(self, frame: str, start: int, waveform: int, phase: float) -> tuple[Site, Complex]:
        """The transmons that a pulse acts on, and its propagators."""
        channel, rate = self.calibration.channels[frame], self.calibration.rate
        site = self._upper_first(channel.site)
        upper, lower = self.transmons[site[0]], self.transmons[site[-1]]
        reference = lower.frequency if channel.kind == "flux" else channel.frequency
        detuning = math.tau * (upper.frequency - reference) / rate
        if (frame, waveform) not in self._cache:
            timed = (self.calibration.waveforms[waveform], rate, self._step)
            self._cache[frame, waveform] = (
                fluxed(upper, lower, self._couplers[site], *timed)
                if channel.kind == "flux"
                else driven(upper, detuning, *timed)
            )
        turn = np.exp(1j * (phase + detuning * start) * GAPS).repeat(9 ** (len(site) - 1))
        return site, self._cache[frame, waveform] * np.outer(turn, turn.conj())

    def _history(self, schedule: Schedule, qubit: int) -> Iterator[tuple[Site, Complex] | None]:
        """What acts on a transmon in each slice. The lower one of a fluxed pair yields None."""
        now, rest = 0, ((qubit,), self._idles[qubit])
        for start, end, frame, waveform, phase in self._pulses(schedule, qubit):
            yield from repeat(rest, (start - now) // self._step)
            now = end
            if self._upper_first(self.calibration.channels[frame].site)[0] == qubit:
                site, slices = self._slices(frame, start, waveform, phase)
                yield from zip(repeat(site), slices)
            else:
                yield from repeat(None, (end - start) // self._step)
        yield from repeat(rest, (schedule.readout_start - now) // self._step)

    def _zz(self, qubits: Site) -> Complex:
        """The factor that half a slice of ZZ puts on each entry of the state."""
        rows, columns = np.divmod(np.indices((9,) * len(qubits)), 3)
        hertz = np.zeros((9,) * len(qubits))
        for edge, coupler in self._couplers.items():
            if set(edge) <= set(qubits):
                a, b = map(qubits.index, edge)
                hertz += coupler.zz * (rows[a] * rows[b] - columns[a] * columns[b])
        return np.exp(-1j * math.pi * hertz * self._step / self.calibration.rate)

    def state(self, schedule: Schedule, qubits: Site) -> Complex:
        """A cluster's density matrix as readout begins; its first qubit is the left factor."""
        size, half = len(qubits), self._zz(qubits)
        state, whole = np.zeros(half.shape, dtype=complex), half**2
        state.flat[0] = 1
        axes = {qubit: axis for axis, qubit in enumerate(qubits)}
        for actions in zip(*(self._history(schedule, qubit) for qubit in qubits), strict=True):
            for site, propagator in filter(None, actions):
                state = _apply(propagator, [axes[qubit] for qubit in site], state)
            state = state * whole
        order = [*range(0, 2 * size, 2), *range(1, 2 * size, 2)]
        return (state / half).reshape((3, 3) * size).transpose(order).reshape(3**size, -1)

    def populations(self, schedule: Schedule, qubits: Site) -> NDArray[np.float64]:
        """The chance of each set of levels, halfway through each qubit's integration window."""
        chances = self.state(schedule, qubits).diagonal().real.reshape((3,) * len(qubits))
        for axis, qubit in enumerate(qubits):
            if read := self.calibration.measurements.get(qubit):
                wait = idle(self.transmons[qubit], self.calibration.rate, read.window / 2)
                moved = np.tensordot(wait[::4, ::4].real, chances, (1, axis))
                chances = np.moveaxis(moved, 0, axis)
        chances = chances.clip(0)
        return np.asarray(chances / chances.sum())

    def centres(self, qubit: int) -> Complex:
        """The mean I + iQ that each of a transmon's levels gives."""
        read, resonator = self.calibration.measurements[qubit], self.transmons[qubit].resonator
        tone = self.calibration.channels[read.frame].frequency
        offsets = 2 * (tone - resonator.frequency - resonator.shift * LEVELS) / resonator.linewidth
        # The delay stands for the time of flight, so the window opens as the tone returns.
        mean = self.calibration.waveforms[read.waveform][: read.window].sum() / read.window
        return np.asarray(mean * (1 - 2 / (1 - 1j * offsets)))

    def shots(
        self, qubits: Site, populations: NDArray[np.float64], normals: NDArray[np.float64]
    ) -> dict[int, Complex]:
        """I + iQ for each qubit of a cluster that can be read.

        Each shot takes a row of standard `normals`: one for the levels, and two for each qubit.
        """
        drawn = np.searchsorted(populations.cumsum()[:-1], ndtr(normals[:, 0]), side="right")
        noises = (normals[:, 1::2] + 1j * normals[:, 2::2]).T
        points, levels = {}, np.unravel_index(drawn, populations.shape)
        for qubit, level, noise in zip(qubits, levels, noises, strict=True):
            if read := self.calibration.measurements.get(qubit):
                microseconds = read.window / self.calibration.rate * 1e6
                spread = self.transmons[qubit].resonator.noise / math.sqrt(microseconds)
                points[qubit] = self.centres(qubit)[level] + spread * noise
        return points


def _apply(propagator: Complex, axes: Sequence[int], state: Complex) -> Complex:
    if len(axes) == 1:
        if axes[0] == state.ndim - 1:
            return (state.reshape(-1, 9) @ propagator.T).reshape(state.shape)
        return (propagator @ state.reshape(9 ** axes[0], 9, -1)).reshape(state.shape)
    moved = np.moveaxis(state, axes, (0, 1))
    return np.moveaxis((propagator @ moved.reshape(81, -1)).reshape(state.shape), (0, 1), axes)
