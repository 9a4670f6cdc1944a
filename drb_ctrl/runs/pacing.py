"""How many repetitions a job should have: enough to keep the device busy, and few to lose."""

import math

_FIRST_VIRTUAL = 8
_FURTHEST_GUESS = 16
"""No job is more than so many times the largest that has been timed."""
_SHORTEST_SECONDS = 0.25
_LONGEST_SECONDS = 60.0
_OVERHEAD_SHARE = 0.02


def virtual_repetitions(done: int, *, is_watched: bool) -> int:
    """For a simulator, from the count alone, so that a seed fixes the whole run.

    A run that `is_watched` for drift grows slowly, to stop soon after the alarm.
    """
    return max(_FIRST_VIRTUAL, done // 8 if is_watched else done)


class Pace:
    """Learns what a job costs on a real clock: a fixed overhead, and a time for each shot."""

    def __init__(self) -> None:
        self._smallest = (math.inf, 0.0)
        self._largest = (0, 0.0)
        self._loads: list[float] = []
        self._planned = 0

    def observe(self, shots: int, run_seconds: float, load_seconds: float) -> None:
        """Note a job that ran to its end."""
        self._smallest = min(self._smallest, (shots, run_seconds))
        if shots >= self._largest[0]:
            self._largest = (shots, run_seconds)
        self._loads = [*self._loads[-4:], load_seconds]

    def repetitions(self, programs: int) -> int:
        """For the next job of so many programs. It starts from one, and grows by steps."""
        (few, brief), (many, long) = self._smallest, self._largest
        wanted = (4 if many > few else 2) * self._planned
        if many > few and long > brief:
            per_shot = (long - brief) / (many - few)
            loading = sorted(self._loads)[(len(self._loads) - 1) // 2]
            overhead = max(brief - few * per_shot, 0.0) + loading
            seconds = min(max(overhead / _OVERHEAD_SHARE, _SHORTEST_SECONDS), _LONGEST_SECONDS)
            wanted = min(wanted, math.ceil(max(seconds, overhead) / per_shot))
        repetitions = max(min(wanted, _FURTHEST_GUESS * max(many, programs)) // programs, 1)
        self._planned = repetitions * programs
        return repetitions
