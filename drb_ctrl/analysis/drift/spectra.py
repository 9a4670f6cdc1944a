"""Spectral tests, at the bins' true times, which need not be evenly spaced."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, chdtri

from drb_ctrl.analysis.drift.series import Series
from drb_ctrl.analysis.tally import Floats, ratio

# A circuit that is measured throughout the run gives a cosine a variance of 0.5 a shot. Less
# than this floor means that a few stray shots carry the sum, whose tail would then be long.
_VARIANCE_FLOOR = 0.3
_FEWEST_EVENTS = 2.0


@dataclass(frozen=True)
class Power:
    """χ² statistics by frequency."""

    values: Floats
    freedom: Floats
    trials: float
    """The factor by which looking at all of them multiplies the chance of a false alarm."""

    @property
    def p_values(self) -> Floats:
        """By frequency, corrected for the trials."""
        return np.asarray(chdtrc(self.freedom, self.values) * self.trials)

    def threshold(self, rate: float) -> float:
        """The value that a steady device passes anywhere with this chance, at most."""
        return float(chdtri(self.freedom.max(), rate / self.trials))


@dataclass(frozen=True)
class Waves:
    """Cosines and sines by bin and frequency, from half a cycle in the run upwards."""

    cosines: Floats
    sines: Floats
    resolution_hz: float

    @classmethod
    def at(cls, edges: Floats, count: int) -> "Waves":
        """For the bins between these times, which start from 0."""
        middles = (edges[:-1] + edges[1:]) / 2
        turn = np.exp(1j * np.pi * middles / edges[-1])
        waves = np.cumprod(np.broadcast_to(turn[:, None], (len(turn), count)), axis=1)
        return cls(waves.real.copy(), waves.imag.copy(), 0.5 / float(edges[-1]))


def weighted_power(series: Series, waves: Waves, shares: Floats) -> list[Power]:
    """For each direction, the power of the weighted residuals in a sinusoid of any phase."""
    cos, sin = waves.cosines, waves.sines
    row_cos, row_sin = series.counts @ cos, series.counts @ sin
    by_bin, by_row = series.signal_variances @ series.counts, series.signal_variances / series.sizes
    total = by_bin.sum(axis=1, keepdims=True)
    # The ridge quietens frequencies that the order of the shots leaves all but unmeasured.
    cc = by_bin @ cos**2 - by_row @ row_cos**2 + 1e-3 * total
    ss = by_bin @ sin**2 - by_row @ row_sin**2 + 1e-3 * total
    cs = by_bin @ (cos * sin) - by_row @ (row_cos * row_sin)
    c, s = series.signal @ cos, series.signal @ sin
    powers = ratio(ss * c**2 - 2 * cs * c * s + cc * s**2, cc * ss - cs**2)
    count = cos.shape[1]
    return [
        Power(power, np.full(count, 2.0), count / share)
        for power, share in zip(powers, shares, strict=True)
    ]


def circuit_powers(series: Series, waves: Waves) -> tuple[Power, Power]:
    """The sum over circuits of their own cosine power, and the greatest of any one circuit."""
    cos, sizes = waves.cosines, series.sizes[:, None]
    spread = series.counts @ cos**2 - (series.counts @ cos) ** 2 / sizes
    floored = np.maximum(spread, _VARIANCE_FLOOR * sizes)
    powers = ratio((series.residuals @ cos) ** 2, floored * series.variances[:, None])
    freedom = np.maximum((spread / floored)[series.variances > 0].sum(axis=0), 1.0)
    tested = powers[series.variances * series.sizes >= _FEWEST_EVENTS]
    count = cos.shape[1]
    return (
        Power(powers.sum(axis=0), freedom, count),
        Power(tested.max(axis=0, initial=0.0), np.ones(count), count * max(len(tested), 1)),
    )
