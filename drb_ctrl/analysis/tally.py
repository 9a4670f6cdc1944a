"""All that a decay fit needs to know of the shots: four numbers a circuit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Tally:
    """The scores of one decay's circuits. Every circuit here has at least one shot."""

    depths: NDArray[np.int64]
    shots: Floats
    sums: Floats
    squares: Floats
    """Sums of squared scores; equal to `sums` where scores are 0 or 1."""
    lowest: float = 0.0
    """The lowest score that a shot can have. The highest is 1."""

    @cached_property
    def levels(self) -> NDArray[np.int64]:
        """The distinct depths, rising."""
        return np.unique(self.depths)

    @cached_property
    def level(self) -> Indices:
        """Each circuit's index into `levels`."""
        return np.searchsorted(self.levels, self.depths)

    @cached_property
    def means(self) -> Floats:
        """By circuit."""
        return self.sums / self.shots

    @cached_property
    def level_circuits(self) -> Floats:
        """How many circuits each depth has."""
        return self.by_level(np.ones(len(self.depths)))

    @cached_property
    def level_shots(self) -> Floats:
        """How many shots each depth has."""
        return self.by_level(self.shots)

    @cached_property
    def level_means(self) -> Floats:
        """The mean score of all shots at each depth."""
        return self.by_level(self.sums) / self.level_shots

    def lengths(self, rate: float) -> Floats:
        """Each depth in decay lengths."""
        return rate * self.levels.astype(np.float64)

    def by_level(self, values: Floats) -> Floats:
        """Sum a value of each circuit over each depth."""
        return totals(self.level, values, len(self.levels))

    @cached_property
    def _spread(self) -> Floats:
        """Each depth's variance as a share of the most that its mean allows; 1 if binary."""
        mean, shots = self.level_means, self.level_shots
        seen = self.by_level(self.squares) - shots * mean**2
        return (seen + 1) / (shots * (1 - mean) * (mean - self.lowest) + 1)

    def shot_variance(self, mean: Floats) -> Floats:
        """The variance of one shot of a random circuit, were `mean` true at each depth.

        A run of N perfect shots does not show that failures are impossible, so means are kept
        about half a shot away from the ends of their range.
        """
        margin = 0.5 / (self.level_shots + 1)
        mean = np.clip(mean, self.lowest + margin, 1 - margin)
        return self._spread * (1 - mean) * (mean - self.lowest)


def totals(index: NDArray[np.integer], values: Floats, size: int) -> Floats:
    """The sum of the values that have each index below `size`."""
    return np.asarray(np.bincount(index, values, size), dtype=np.float64)


def ratio(top: Floats, bottom: Floats) -> Floats:
    """The quotient, and 0 wherever `bottom` is not positive."""
    return np.where(bottom > 0, top, 0.0) / np.where(bottom > 0, bottom, 1.0)
