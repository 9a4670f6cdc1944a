"""Whether results can be believed under real noise: real circuits on the tests' own simulator."""

from collections import Counter
from collections.abc import Iterable
from functools import partial

import numpy as np

from benchmarks.common import print_row, sections
from tests.real_noise import KINDS, Run, measure
from tests.real_noise.judging import covers, is_silent_miss

MORE_RUNS = {"plain": 3, "uneven readout, zeros": 3}
"""These have no warning to fall back on, so their rates are wanted more finely."""


def share(flags: Iterable[bool]) -> str:
    return f"{100 * np.mean(list(flags)):.0f} %"


def bias(runs: list[Run], name: str) -> str:
    """The median's, over the runs that have the figure."""
    found = [(getattr(run.group, name), run.true_error) for run in runs]
    ratios = [getattr(own, "value", own) / true for own, true in found if own is not None]
    return f"{round(100 * (np.median(ratios) - 1)):+d} %".replace("-", "−")


def table(count: int, qubits: int, kinds: Iterable[str] = KINDS) -> None:
    """Default depths, 30 circuits at each and 100 shots."""
    print_row("Noise", "r: bias", "covers", "Leading: bias", "covers", "Silent misses", "of both")
    for kind in kinds:
        seeds = [(list(KINDS).index(kind), k) for k in range(count * MORE_RUNS.get(kind, 1))]
        runs = [measure(kind, qubits, seed) for seed in seeds]
        codes = Counter(code for run in runs for code in run.codes)
        print_row(
            kind,
            bias(runs, "r"),
            share(covers(run, run.group.r_interval) for run in runs),
            bias(runs, "headline"),
            share(covers(run, run.group.headline.interval) for run in runs),
            share(is_silent_miss(run, kind) for run in runs),
            share(is_silent_miss(run, kind, shown=2) for run in runs),
            "any warning " + share(bool(run.codes) for run in runs),
            ", ".join(f"`{code}` {100 * n / len(runs):.0f} %" for code, n in codes.most_common()),
        )


if __name__ == "__main__":
    one, two = (partial(table, qubits=qubits) for qubits in (1, 2))
    sections(__doc__, 100, one_qubit=one, two_qubits=two)
