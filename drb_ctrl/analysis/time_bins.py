"""Scores by circuit and time, in memory that does not grow with the length of the run."""

import numpy as np
from numpy.typing import NDArray

from drb_ctrl.analysis.tally import Floats, totals

_MOST_BINS = 1024
_FEWEST_BINS = 16
_MOST_CELLS = 2**22


def _capacity(circuits: int, groups: int) -> int:
    affordable = max(_MOST_CELLS // (circuits * groups), _FEWEST_BINS)
    return min(1 << (affordable.bit_length() - 1), _MOST_BINS)


def cell_sums(cells: NDArray[np.integer], values: Floats, size: int) -> Floats:
    """Sum the rows of `values` that share a cell."""
    width = values.shape[1]
    spread = cells if width == 1 else (cells[:, None] * width + np.arange(width)).ravel()
    return totals(spread, values.ravel(), size * width).reshape(size, width)


class TimeBins:
    """Bins of equally many consecutive shots. When they run out, neighbours are merged.

    Counting shots rather than seconds keeps a long pause from squeezing the data into two bins.
    """

    def __init__(self, circuits: int, groups: int) -> None:
        bins = _capacity(circuits, groups)
        self._width = 1
        self._used = 0
        self.shots = np.zeros((bins, circuits))
        self.sums = np.zeros((bins, circuits, groups))
        self.starts = np.full(bins, np.nan)
        """The time of each bin's first shot; NaN for an empty bin."""

    def add(
        self,
        positions: NDArray[np.int64],
        circuits: NDArray[np.integer],
        times: Floats,
        counts: Floats,
        sums: Floats,
    ) -> None:
        """Add rows of `counts` shots each. `positions` never falls, from one call to the next."""
        while positions[-1] // self._width >= len(self.starts):
            self._merge()
        bins = positions // self._width
        first, self._used, size = int(bins[0]), int(bins[-1]) + 1, self.shots.shape[1]
        span, cells = self._used - first, (bins - first) * size + circuits
        touched = slice(first, self._used)
        self.shots[touched] += totals(cells, counts, span * size).reshape(span, size)
        self.sums[touched] += cell_sums(cells, sums, span * size).reshape(span, size, -1)
        opening = np.flatnonzero(np.diff(bins, prepend=-1))
        opening = opening[np.isnan(self.starts[bins[opening]])]
        self.starts[bins[opening]] = times[opening]

    def extend(self, circuits: int) -> None:
        """Make room for new circuits, with the bins that their number would have had all along."""
        capacity = _capacity(circuits, self.sums.shape[2])
        while self._used > capacity:
            self._merge()
        more = circuits - self.shots.shape[1]
        self.shots = np.pad(self.shots[:capacity], [(0, 0), (0, more)])
        self.sums = np.pad(self.sums[:capacity], [(0, 0), (0, more), (0, 0)])
        self.starts = self.starts[:capacity]

    def _merge(self) -> None:
        half = len(self.starts) // 2
        for array in (self.shots, self.sums):
            array[:half] = array[0::2] + array[1::2]
            array[half:] = 0
        earlier, later = self.starts[0::2], self.starts[1::2]
        self.starts[:half] = np.where(np.isnan(earlier), later, earlier)
        self.starts[half:] = np.nan
        self._width, self._used = 2 * self._width, (self._used + 1) // 2
