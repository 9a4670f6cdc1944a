"""What the live alarm and the final tests share: weights, moments and the false-alarm budget."""

import numpy as np
from numpy.typing import NDArray

from drb_ctrl.analysis.tally import Floats, Indices, ratio, totals

FALSE_ALARM_RATE = 0.05
"""For a whole result. It is divided equally among the decays, and then among the tests."""

SHARES = {
    "alarm": 0.2,
    "weighted-spectrum": 0.3,
    "change-point": 0.15,
    "mains": 0.05,
    "average-power": 0.1,
    "circuit-power": 0.1,
    "between-circuits": 0.1,
    "bursts": 0.05,
    "site": 0.05,
}
"""Rastered circuits take the last two tests, and others the one before those."""
DIRECTION_SHARES = np.array([2 / 3, 1 / 3])
"""Of a test's share, for a change in p and for a change in B."""


def sensitivities(
    strata: Indices,
    depths: NDArray[np.int64],
    chance: Floats | float,
    shots: Floats,
    sums: Floats,
    squares: Floats,
) -> tuple[Floats, Floats]:
    """How each circuit's mean moves with ln p and with ln B (two rows), and a shot's variance.

    Both come from the pooled shots of the circuit's stratum (its depth), so they need no fit.
    """
    size = int(strata.max()) + 1
    count, total, square = (totals(strata, x, size)[strata] for x in (shots, sums, squares))
    mean = total / count
    # A signal that is mostly shot noise would otherwise get weight for the depth alone.
    variance = (square - total * mean + 0.5) / count
    signal = np.maximum(mean - chance - np.sqrt(variance / count), 0.0)
    return np.stack([depths * signal, signal]), variance


def moments(shots: Floats, sums: Floats, squares: Floats) -> tuple[Floats, Floats]:
    """The variance and third central moment of each circuit's scores.

    The third is that of a score that is 1 or one lower value, which is exact for 0 and 1.
    """
    shortfall = 1 - sums / shots
    variance = np.maximum(ratio(squares - sums**2 / shots, shots - 1), 0.0)
    return variance, variance * (shortfall - ratio(variance * (1 - 1 / shots), shortfall))
