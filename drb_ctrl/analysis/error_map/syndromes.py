"""Counts of each view's cells, by circuit and by stretch of the run."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from drb_ctrl.analysis.error_map.views import View
from drb_ctrl.analysis.tally import Floats
from drb_ctrl.core.ops import Bits
from drb_ctrl.core.shots import CountedOutcomes

STRETCHES = 20
"""A run is cut into so many, with as many shots in each."""

_BATCH_SHOTS = 500_000


class Syndromes:
    """Takes outcomes in time order. Its memory is bounded, however many there are."""

    def __init__(self, views: Sequence[View], targets: Bits, total_shots: float) -> None:
        self._views, self._targets, self._total = views, targets, total_shots
        rows = len(targets) * STRETCHES
        self._counts = [csr_array((rows, view.cells), dtype=np.float64) for view in views]
        self._pending: list[tuple[NDArray[np.integer], Bits, Floats]] = []
        self._seen = 0.0
        self._waiting = 0
        self.shots = np.zeros((len(targets), STRETCHES))
        """By circuit and stretch."""
        self.start_times = np.full(STRETCHES, np.inf)
        """Of each stretch; infinite where the outcomes have no times."""

    def add(self, outcomes: CountedOutcomes) -> None:
        """Those that follow the ones so far."""
        circuits, bits, counts, times = outcomes
        before = self._seen + np.cumsum(counts) - counts
        self._seen += counts.sum()
        stretches = np.minimum(before * STRETCHES // self._total, STRETCHES - 1).astype(np.intp)
        if times is not None:
            np.minimum.at(self.start_times, stretches, times)
        np.add.at(self.shots, (circuits, stretches), counts)
        wrong = (bits != 0) ^ self._targets[circuits]
        self._pending.append((circuits * STRETCHES + stretches, wrong, counts))
        self._waiting += len(counts)
        if self._waiting >= _BATCH_SHOTS:
            self._count_pending()

    def by_stretch(self, view: int, circuits: NDArray[np.intp]) -> csr_array:
        """Rows are these circuits' stretches, one circuit after another, and columns are cells."""
        self._count_pending()
        return self._counts[view][(circuits[:, None] * STRETCHES + np.arange(STRETCHES)).ravel()]

    def _count_pending(self) -> None:
        if not self._pending:
            return
        rows, wrong, counts = (np.concatenate(part) for part in zip(*self._pending, strict=True))
        self._pending, self._waiting = [], 0
        by_bit = np.ascontiguousarray(wrong.T)
        for number, view in enumerate(self._views):
            cells = np.zeros(len(rows), dtype=np.uint16)
            for bit in np.flatnonzero(view.images):
                cells ^= by_bit[bit] * view.images[bit]
            before = self._counts[number]
            self._counts[number] = before + csr_array((counts, (rows, cells)), before.shape)
