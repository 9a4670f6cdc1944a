"""How well r and `r_initial` find the mean error of real circuits under slow dephasing."""

from functools import partial
from typing import Any

import numpy as np

from benchmarks.common import print_row, sections
from drb_ctrl.analysis.first_slope import fit_first_slope
from drb_ctrl.analysis.fit import asymptote_bounds, fit_weighted
from tests.ctrl.analysis.fit_cases import CASES
from tests.real_noise import measure

SHARES = {
    "None": "plain",
    "¼": "slow dephasing, quarter",
    "½": "slow dephasing, half",
    "All": "slow dephasing, all",
}


def slow_noise(runs: int, **settings: Any) -> None:
    """Bias and half-width are medians, as shares of the true mean error."""
    print_row("Qubits", "Slow", "r: bias", "r_initial: bias", "coverage", "half-width", "curved")
    for qubits in (2, 1):
        for share, kind in SHARES.items():
            rows = []
            for seed in range(runs):
                run = measure(kind, qubits, seed, final=False, **settings)
                group = run.group
                figures = np.array([group.r, group.r_initial, *group.r_initial_interval])
                r, initial, low, high = figures / run.true_error - 1
                rows.append((r, initial, (high - low) / 2, low <= 0 <= high, group.is_curved))
            r, initial, half_width = np.median(rows, axis=0)[:3]
            held, curved = np.mean(rows, axis=0)[3:]
            shares = (f"{x:.0%}" for x in (held, half_width, curved))
            print_row(qubits, share, f"{r:+.0%}", f"{initial:+.0%}", *shares)


def exponential(runs: int) -> None:
    """Synthetic decays that are exactly exponential, with light and heavy scatter."""
    print_row("Case", "Coverage of r_initial", "Called curved")
    for name, case in CASES.items():
        bounds, rows = asymptote_bounds(case.chip.chance, case.free_asymptote), []
        for tally in case.tallies(runs):
            if (fit := fit_weighted(tally, bounds)).is_resolved:
                first = fit_first_slope(tally, bounds, fit)
                low, high = first.interval
                rows.append((low <= case.chip.rate <= high, first.is_curved(1)))
        print_row(name, *(f"{x:.1%}" for x in np.mean(rows, axis=0)))


if __name__ == "__main__":
    automatic = partial(slow_noise, design={"depths": "auto"})
    sections(
        __doc__,
        100,
        default=slow_noise,
        automatic=automatic,
        precision=partial(automatic, precision=0.1),
        exponential=exponential,
    )
