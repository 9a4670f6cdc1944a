"""Kinds of real noise, each with its mean error per layer in closed form, to first order."""

import math
from dataclasses import dataclass, replace

# Of the 24 Cliffords, 16 take one sx, 4 take one x, and 4 are virtual.
_PULSES = 20 / 24
_SQUARED_TURN = (16 * (math.pi / 2) ** 2 + 4 * math.pi**2) / 24


@dataclass(frozen=True)
class Layer:
    """The mean layer: random one-qubit Cliffords, and on a pair a CZ with some chance."""

    qubits: int
    density: float = 0.25
    two_step: bool = False
    """Whether the CZ follows the Cliffords. If not, it takes their place."""

    @property
    def czs(self):
        return self.density * (self.qubits - 1)

    @property
    def cliffords(self):
        return self.qubits * (1 if self.two_step else 1 - self.czs)

    @property
    def steps(self):
        return 1 + self.two_step

    @property
    def build_up(self):
        """The factor by which phase errors add up through a row of CZs with no twirl between."""
        return 1.0 if self.two_step else (1 + self.czs) / (1 - self.czs)


@dataclass(frozen=True)
class Noise:
    """Angles are radians. A step is what lies between two barriers."""

    pulse: float = 0.0
    """The infidelity of each sx and x, which depolarizes."""
    cz: float = 0.0
    """The same of each CZ."""
    detuning: float = 0.0
    """A Z rotation of each qubit in each step."""
    amplitude: float = 0.0
    """The share by which each pulse turns too far."""
    zz: float = 0.0
    """A ZZ rotation with each CZ."""
    angles: str = "fixed"
    """Those three are `fixed`, or the rms of a factor that all share and that is new for each
    shot: `gaussian`, or `mains` for a sine at 50 Hz."""
    damping: float = 0.0
    """The chance that |1⟩ decays in a step."""
    leakage: float = 0.0
    """The chance that a qubit leaks in a step. It then ignores its gates, and reads as 1."""
    seepage: float = 0.0
    """The chance that a leaked qubit comes back in a step."""
    varying: float = 0.0
    """The mean of a further, depolarizing error per layer, which follows `course`."""
    course: str = "steady"
    """`telegraph`, `bursts` or `ramp`."""
    dwell_s: float = 0.5
    """The mean time at one level of a telegraph, and from one burst to the next."""
    heating: float = 0.0
    """How much more error each layer of a circuit has than the one before."""
    failed_reset: float = 0.0
    """The chance that a qubit starts where the last shot left it."""
    readout: tuple[float, float] = (0.02, 0.02)
    """The chances that 0 is read as 1, and 1 as 0."""
    target: str = "random"
    """The design's."""
    taken: str = "raster"
    """Or circuit by circuit in order of depth, and handed over as a table of successes:
    `ordered` with times, `table` without."""

    def infidelity(self, layer):
        """The mean entanglement infidelity of one layer on its own."""
        return self._incoherent(layer) + self._amplitude_error(layer) + self._phase_error(layer)

    def error(self, layer):
        """The mean error that a layer adds to a random circuit, which is what RB measures.

        It is more than `infidelity` only where phase errors add up from one CZ to the next.
        """
        return self.infidelity(layer) + (layer.build_up - 1) * self._phase_error(layer)

    def _incoherent(self, layer):
        gates = layer.cliffords * _PULSES * self.pulse + layer.czs * self.cz
        steps = layer.qubits * layer.steps * (self.damping / 2 + self.leakage)
        return gates + steps + self.varying

    def _amplitude_error(self, layer):
        return layer.cliffords * _SQUARED_TURN * self.amplitude**2 / 4

    def _phase_error(self, layer):
        return (layer.qubits * (layer.steps * self.detuning) ** 2 + layer.czs * self.zz**2) / 4


_PLAIN = {"pulse": 1.0, "cz": 10.0}
_ANGLES = {"detuning", "amplitude", "zz"}
_UNEVEN = (0.02, 0.12)

KINDS = {
    "plain": (0.0, {}, {}),
    "slow dephasing, quarter": (0.25, {"detuning": 1.0}, {"angles": "gaussian"}),
    "slow dephasing, half": (0.5, {"detuning": 1.0}, {"angles": "gaussian"}),
    "slow dephasing, all": (1.0, {"detuning": 1.0}, {"angles": "gaussian"}),
    "slow amplitude": (0.5, {"amplitude": 1.0}, {"angles": "gaussian"}),
    "coherent": (1.0, {"detuning": 1.0, "zz": 4.0}, {}),
    "over-rotation": (0.5, {"amplitude": 1.0}, {}),
    "T1": (1.0, {"damping": 1.0}, {}),
    "leakage": (0.3, {"leakage": 1.0}, {}),
    "leakage, zeros": (0.3, {"leakage": 1.0}, {"target": "zeros"}),
    "telegraph": (2 / 3, {"varying": 1.0}, {"course": "telegraph"}),
    "fast telegraph": (2 / 3, {"varying": 1.0}, {"course": "telegraph", "dwell_s": 2e-4}),
    "bursts": (0.25, {"varying": 1.0}, {"course": "bursts"}),
    "mains": (0.5, {"detuning": 1.0}, {"angles": "mains"}),
    "heating": (0.0, {}, {}),
    "failed reset": (0.0, {}, {"failed_reset": 0.1}),
    "uneven readout": (0.0, {}, {"readout": _UNEVEN}),
    "uneven readout, zeros": (0.0, {}, {"readout": _UNEVEN, "target": "zeros"}),
    "table of zeros": (0.0, {}, {"readout": _UNEVEN, "target": "zeros", "taken": "table"}),
    "drift": (0.4, {"varying": 1.0}, {"course": "ramp"}),
    "drift, in order of depth": (0.4, {"varying": 1.0}, {"course": "ramp", "taken": "ordered"}),
}
"""Each kind's share of r, the proportions of what makes that share, and its other settings.

The rest of r is plain. So a telegraph's levels are five times apart, and a ramp runs from 0.8 to
1.2 times r.
"""


def noise_of(kind, r, layer):
    """A kind of noise whose mean error per layer is `r`; with heating, that of the first layer."""
    share, proportions, settings = KINDS[kind]
    plain, own = _scaled(_PLAIN, (1 - share) * r, layer), _scaled(proportions, share * r, layer)
    noise = Noise(**plain, **own, **settings)
    # The error has doubled after 1/r layers.
    return replace(noise, heating=r * r) if kind == "heating" else noise


def _scaled(proportions, error, layer):
    factor = error / Noise(**proportions).error(layer) if error else 0.0
    return {
        name: value * (math.sqrt(factor) if name in _ANGLES else factor)
        for name, value in proportions.items()
    }
