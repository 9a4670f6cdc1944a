"""The factor by which a drift scales error rates at each moment."""

import numpy as np

from drb_adapters.simulators.channels import Reals
from drb_schemas.noise import NoiseDrift

_DECADES = 4
_TONES = 64


class DriftProcess:
    """One course of a drift. Ask for times in rising order; the chunks make no difference."""

    def __init__(self, drift: NoiseDrift, rng: np.random.Generator) -> None:
        self._drift, self._rng = drift, rng
        # Tones of equal power, spread evenly in log frequency, have a 1/f spectrum.
        self._tones = 10 ** ((np.arange(_TONES) + rng.random(_TONES)) * _DECADES / _TONES)
        self._phases = rng.random(_TONES)
        self._last_periods, self._switches = 0.0, 0

    def factors(self, seconds: Reals) -> Reals:
        """At these times since the simulator started; never negative."""
        drift = self._drift
        periods = np.maximum(seconds - drift.start, 0) / (drift.period or 1)
        match drift.shape:
            case "step":
                course = np.ones_like(periods)
            case "ramp":
                course = np.minimum(periods, 1)
            case "sine":
                course = np.sin(2 * np.pi * periods)
            case "telegraph":
                course = self._telegraph(periods)
            case "1/f":
                course = np.zeros_like(periods)
                for tone, phase in zip(self._tones, self._phases, strict=True):
                    course += np.sin(2 * np.pi * (tone * periods + phase)) * np.sqrt(2 / _TONES)
        return np.maximum(1 + drift.size * course * (seconds >= drift.start), 0)

    def _telegraph(self, periods: Reals) -> Reals:
        gaps = np.diff(periods, prepend=self._last_periods)
        odd = self._rng.random(len(gaps)) < -np.expm1(-2 * gaps) / 2
        switches = self._switches + odd.cumsum()
        self._last_periods, self._switches = periods[-1], switches[-1]
        return np.asarray(switches % 2, dtype=np.float64)


def combined(factors: Reals, drifts: tuple[int, ...]) -> Reals:
    """The product of the rows of `factors` that belong to these drifts."""
    return np.asarray(factors[list(drifts)].prod(axis=0))
