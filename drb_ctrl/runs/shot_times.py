"""Holds a backend's times against this computer's clock."""

import logging
import math
import time

import numpy as np
from numpy.typing import NDArray

from drb_schemas.wire import Welcome

_log = logging.getLogger(__name__)
_UNITS = {3: "milliseconds", 6: "microseconds", 9: "nanoseconds"}
_TOO_LARGE = 100.0
"""A factor that no wrong setting of a clock explains, and the smallest wrong unit exceeds."""
_SKEW_SECONDS = 300.0
_LONG_ENOUGH_SECONDS = 0.05


class ClockCheck:
    """Looks at a session's first jobs, until one has lasted long enough to show the unit."""

    def __init__(self, welcome: Welcome) -> None:
        self._is_queued, self.is_settled = welcome.queues_jobs, welcome.virtual_clock
        self._has_warned = False
        self.fault: str | None = None
        """Why the backend's times cannot be used."""

    def look(self, times: NDArray[np.float64], run_seconds: float) -> None:
        """Judge the times of a job that the controller says took so long; 0 if it does not say."""
        if self.is_settled or self.fault or not np.isfinite(times).all():
            return
        first, span, now = float(times.min()), float(np.ptp(times)), time.time()
        if first > _TOO_LARGE * now:
            self.fault = (
                f"its first shot is stamped {first:.4g}, and this computer's clock says {now:.4g} "
                f"seconds since 1970.{_likely_unit(first / now)}"
            )
        elif not self._is_queued and run_seconds and span > _TOO_LARGE * run_seconds + 1:
            self.fault = (
                f"the shots of a job that took {run_seconds:.2g} s are stamped {span:.3g} apart."
                f"{_likely_unit(span / run_seconds)}"
            )
        else:
            # A job that has queued may be fetched days after its shots.
            is_behind = not self._is_queued and first < now - run_seconds - _SKEW_SECONDS
            if (is_behind or first > now + _SKEW_SECONDS) and not self._has_warned:
                self._has_warned = True
                _log.warning(
                    "The backend's clock is %s s %s this computer's, so the run's dates are too.",
                    f"{abs(first - now):,.0f}",
                    "behind" if is_behind else "ahead of",
                )
            self.is_settled = run_seconds > _LONG_ENOUGH_SECONDS and span > 0


def _likely_unit(ratio: float) -> str:
    unit = _UNITS.get(3 * round(math.log10(ratio) / 3))
    return f" They seem to be {unit}." if unit else ""
