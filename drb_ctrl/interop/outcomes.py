"""Counted outcomes, as every importer hands them to the analysis."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drb_ctrl.analysis.recorder import Recorder
from drb_ctrl.analysis.tally import Floats
from drb_ctrl.core.shots import CountedOutcomes
from drb_schemas.notices import Notice


@dataclass(frozen=True)
class Outcomes:
    """Rows in any order, each a bit string that a circuit gave so many times."""

    circuits: NDArray[np.integer]
    bits: NDArray[np.uint8]
    counts: Floats
    times: Floats | None = None
    warnings: tuple[Notice, ...] = ()

    def in_time_order(self) -> CountedOutcomes:
        """The rows that have shots."""
        order = time_order(self.counts, self.times)
        times = None if self.times is None else self.times[order]
        return CountedOutcomes(self.circuits[order], self.bits[order], self.counts[order], times)

    def record(self, recorder: Recorder) -> None:
        """Add the rows in time order."""
        recorder.add_bits(*self.in_time_order())


def time_order(counts: Floats, times: Floats | None) -> NDArray[np.intp]:
    """The rows that have shots, earliest first."""
    kept = np.flatnonzero(counts)
    return kept if times is None else kept[np.argsort(times[kept], kind="stable")]


def record_successes(
    recorder: Recorder,
    circuits: NDArray[np.integer],
    successes: Floats,
    shots: Floats,
    times: Floats | None,
) -> None:
    """Add rows, in any order, that are already scored."""
    order = time_order(shots, times)
    wins = successes[order, None]
    when = None if times is None else times[order]
    recorder.add_scores(circuits[order], shots[order], wins, wins, when)
