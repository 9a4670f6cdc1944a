"""Device time to know r to 5 %: `--depths auto` against the paper's depths, 30 circuits each.

Both stop by the same rule, and the pilot's time counts.
"""

from functools import partial

import numpy as np

from benchmarks.common import sections
from tests.ctrl.analysis.fit_cases import stopped_runs
from tests.synthetic import RESET_S, Chip

CHIPS = (Chip(2, 0.002, 0.95), Chip(4, 0.01), Chip(10, 0.03, 0.6), Chip(14, 0.1, 0.3))


def saving(runs: int, reset_s: float) -> None:
    """Medians over the runs."""
    print("chip: seconds fixed, seconds automatic, their ratio; shares of runs that got there")
    for chip in CHIPS:
        fixed, auto = (
            stopped_runs(chip, 0.05, runs, auto=auto, reset_s=reset_s) for auto in (False, True)
        )
        slow, fast = np.median(fixed[:, 2]), np.median(auto[:, 2])
        print(
            f"{chip.qubits} qubits, r = {chip.r}: {slow:.3g}, {fast:.3g}, {slow / fast:.1f}; "
            f"{fixed[:, 1].mean():.0%}, {auto[:, 1].mean():.0%}",
            flush=True,
        )


if __name__ == "__main__":
    passive, active = (partial(saving, reset_s=seconds) for seconds in (RESET_S, 2e-6))
    sections(__doc__, 25, passive_reset=passive, active_reset=active)
