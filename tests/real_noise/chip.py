"""One or two qubits that take timed shots under a `Noise`."""

from dataclasses import dataclass

import numba
import numpy as np

from drb_adapters.backend import Backend, Readout
from tests.real_noise import outcomes

EPOCH = 1.7e9
_STEP_S, _CZ_S, _BETWEEN_SHOTS_S = 32e-9, 128e-9, 101e-6
_BURST_SHARE = 0.02


@dataclass(frozen=True)
class Compiled:
    """A program's chances by condition and outcome, its number of layers, and a shot's length."""

    chances: np.ndarray
    layers: float
    seconds: float


def compile_codes(noise, layer, codes):
    """From what `outcomes.encode` gives."""
    counts = np.bincount(codes, minlength=6 * layer.qubits + 2)
    czs, steps = counts[-2:]
    seconds = _BETWEEN_SHOTS_S + _STEP_S * (steps - czs) + _CZ_S * czs
    chances = outcomes.chances(noise, layer.qubits, codes)
    return Compiled(chances, (steps - 1) / layer.steps, seconds)


class RealChip(Backend):
    """A backend for a device with rz, sx, x and cz. Its clock counts the shots' own time."""

    virtual_clock = True

    def __init__(self, device, noise, layer, seed=0, *, ramp_s=3.0):
        """A `ramp` takes `ramp_s`, and then stays."""
        super().__init__(device)
        self.noise, self.layer, self.ramp_s = noise, layer, ramp_s
        self._rng = np.random.default_rng(seed)
        self._seconds, self._last_outcome = 0.0, 0
        self._switches = np.zeros(1)
        self._starts_high = int(self._rng.integers(2))
        self._shots = self._factors = self._layers = self._heat = 0.0
        self._compiled, self._loaded = {}, []

    @property
    def true_error(self):
        """The mean error per layer of this run: over its shots, and if it heats, its layers."""
        course = self.noise.varying * (self._factors / self._shots - 1)
        return self.noise.error(self.layer) + course + self._heat / max(self._layers, 1)

    def load(self, programs):
        for program in programs:
            if program not in self._compiled:
                codes = outcomes.encode(program)
                self._compiled[program] = compile_codes(self.noise, self.layer, codes)
        self._loaded = [self._compiled[program] for program in programs]

    def run(self, repetitions, cancelled):
        count = len(self._loaded)
        times, bits = self.play(self._loaded, np.tile(np.arange(count), repetitions))
        return Readout(bits.reshape(repetitions, count, -1), times.reshape(repetitions, count))

    def now(self):
        return EPOCH + self._seconds

    def play(self, compiled, order):
        """The times and bits of one shot of each of `compiled[order]`, in turn."""
        noise, rng, qubits = self.noise, self._rng, self.layer.qubits
        seconds = self._seconds + np.cumsum(np.array([own.seconds for own in compiled])[order])
        self._seconds = seconds[-1]
        layers = np.array([own.layers for own in compiled])[order]
        factors, heat = self._course(seconds), noise.heating * layers * (layers - 1) / 2
        self._shots += len(order)
        self._factors += factors.sum()
        self._layers += layers.sum()
        self._heat += heat.sum()
        # Depolarizing of all qubits commutes with everything else, so it can wait until the end.
        kept = np.exp(-(noise.varying * factors * layers + heat) / (1 - 0.25**qubits))
        weights = 2 ** np.arange(qubits)[::-1]
        stuck = (rng.random((len(order), qubits)) < noise.failed_reset) @ weights
        table = np.array([own.chances for own in compiled])
        conditions, draws = self._conditions(seconds), rng.random(len(order))
        found = _sample(table, order, conditions, stuck, kept, draws, self._last_outcome)
        self._last_outcome = found[-1]
        bits = (found[:, None] & weights > 0).astype(np.uint8)
        bits ^= rng.random(bits.shape) < np.array(noise.readout)[bits]
        return EPOCH + seconds, bits

    def _conditions(self, seconds):
        if self.noise.angles == "gaussian":
            return outcomes.normal_conditions(self._rng, len(seconds))
        if self.noise.angles == "mains":
            return (seconds * 50 % 1 * outcomes.PHASES).astype(np.int64)
        return np.zeros(len(seconds), dtype=np.int64)

    def _course(self, seconds):
        """The factor on `varying`, whose mean is 1."""
        course = self.noise.course
        if course == "steady":
            return np.ones(len(seconds))
        if course == "ramp":
            return 0.5 + np.minimum(seconds / self.ramp_s, 1)
        while self._switches[-1] <= seconds[-1]:
            waits = self._rng.exponential(self.noise.dwell_s, 16 + len(self._switches))
            self._switches = np.append(self._switches, self._switches[-1] + np.cumsum(waits))
        last = np.searchsorted(self._switches, seconds, side="right") - 1
        if course == "telegraph":
            return 2.0 * ((last + self._starts_high) % 2)
        is_recent = seconds - self._switches[last] < _BURST_SHARE * self.noise.dwell_s
        return (is_recent & (last > 0)) / -np.expm1(-_BURST_SHARE)


@numba.njit(cache=True)
def _sample(table, order, conditions, stuck, kept, draws, outcome):
    found = np.empty(len(order), dtype=np.int64)
    size = table.shape[2]
    for shot in range(len(order)):
        condition, left = conditions[shot] + (outcome & stuck[shot]), draws[shot]
        for outcome in range(size):
            left -= kept[shot] * table[order[shot], condition, outcome] + (1 - kept[shot]) / size
            if left < 0:
                break
        found[shot] = outcome
    return found
