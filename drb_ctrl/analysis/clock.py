"""How long the device has been measuring, from the shots' own times."""

import numpy as np

from drb_ctrl.analysis.tally import Floats, totals

_OCTAVES = 64
_SHORTEST_PAUSE = 31  # In octaves of nanoseconds: about one second.
_PAUSE_OVER_MEDIAN = 10  # About a thousand times.


class Clock:
    """Sums the intervals between shots, by octave, so that pauses can be left out afterwards."""

    def __init__(self) -> None:
        self.first: float | None = None
        self.last: float | None = None
        self.reported: float | None = None
        """The seconds by a provider's account, which replace ours because its jobs have queued."""
        self._counts = np.zeros(_OCTAVES)
        self._nanoseconds = np.zeros(_OCTAVES)

    def add(self, times: Floats) -> Floats:
        """Record more times, and return each one's distance from the one before."""
        if self.first is None or self.last is None:
            self.first = self.last = float(times[0])
        intervals = np.diff(times, prepend=self.last)
        self.last = float(times[-1])
        nanoseconds = np.rint(intervals[intervals > 0] * 1e9)
        octaves = np.minimum(np.frexp(nanoseconds)[1], _OCTAVES - 1)
        self._counts += np.bincount(octaves, minlength=_OCTAVES)
        self._nanoseconds += totals(octaves, nanoseconds, _OCTAVES)
        return intervals

    @property
    def seconds(self) -> float:
        """Without any pause that is over a second and a thousand times the usual interval."""
        if self.reported is not None:
            return self.reported
        median = int(np.searchsorted(np.cumsum(self._counts), self._counts.sum() / 2))
        pause = max(median + _PAUSE_OVER_MEDIAN, _SHORTEST_PAUSE)
        return float(self._nanoseconds[:pause].sum()) / 1e9
