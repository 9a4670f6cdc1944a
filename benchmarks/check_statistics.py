"""How often a check errs: `python -m benchmarks.check_statistics [verdicts] [real] [changes]`.

The shots are simulated, so the true r is known exactly.
"""

import sys
from collections import Counter
from collections.abc import Callable

import numpy as np

from drb_ctrl.checks import changes
from tests.ctrl.checks.rounds import LIMIT, one_round, real_round
from tests.real_noise import KINDS

_DOUBTFUL = {"slow dephasing, half", "slow dephasing, all", "telegraph", "bursts", "leakage, zeros"}


def show_verdicts(rounds: int = 400) -> None:
    print(f"r / max_r, share of each verdict in {rounds} rounds, mean shots a circuit")
    for share in (0.5, 0.8, 1.0, 1.25, 2.0):
        rng = np.random.default_rng(round(100 * share))
        found = [one_round(share * LIMIT, rng) for _ in range(rounds)]
        counts = Counter(outcome.verdict for outcome, _ in found)
        shares = ", ".join(f"{name} {count / rounds:.1%}" for name, count in sorted(counts.items()))
        print(f"  {share}: {shares}; {np.mean([shots for _, shots in found]):.0f}")


def _show_rounds(kind: str, qubits: int, share: float, rounds: int, **settings: bool) -> None:
    found = [real_round(kind, qubits, share, seed, **settings) for seed in range(rounds)]
    counts = dict(Counter(own.verdict for own in found))
    wrong = sum(own.verdict == "in-spec" and own.own_share > 1 for own in found)
    spent = np.mean([own.spent for own in found])
    print(f"  {kind}, {qubits}, {share}: {counts}; {wrong}; {spent:.0f}", flush=True)


def show_real(rounds: int = 40) -> None:
    """Real circuits under each kind of noise that a check can meet."""
    print("Kind, qubits, mean error over the limit: verdicts; passes of a round whose own shots")
    print("were over the limit; mean shots for each of 20 circuits")
    for kind in ("coherent", "plain"):
        _show_rounds(kind, 2, 0.67, 3 * rounds)
    for qubits in (2, 1):
        for kind, (_, _, settings) in KINDS.items():
            if "taken" not in settings:
                _show_rounds(kind, qubits, 1.25, rounds * (3 if kind in _DOUBTFUL else 1))
    print("With `stop_early: false`")
    _show_rounds("telegraph", 2, 1.25, 3 * rounds, stop_early=False)


def show_changes(histories: int = 300, rounds: int = 200) -> None:
    """Histories are drawn from a pool of simulated rounds at each r."""
    rng, pools = np.random.default_rng(1), {}
    for factor, size in ((1.0, 2000), (1.2, 300), (1.5, 300)):
        outcomes = (one_round(0.4 * LIMIT * factor, rng)[0] for _ in range(size))
        pools[factor] = [changes.Reading(x.r or 0.0, x.r_standard_error or 0.0) for x in outcomes]
    print(f"Changes from a baseline at 0.4 of the limit, in {histories} histories")
    wandering = zip(pools[1.0], np.exp(rng.normal(0, 0.3, 2000)).tolist(), strict=True)
    unsteady = [changes.Reading(x.r * factor, x.error * factor) for x, factor in wandering]
    cases = [(f"{factor} times", factor, pools[1.0], pool) for factor, pool in pools.items()]
    for name, factor, usual, pool in (*cases, ("wandering by 30 %", 1.0, unsteady, unsteady)):
        flags = np.zeros((histories, rounds), dtype=bool)
        for own in flags:
            baseline = [usual[k] for k in rng.integers(2000, size=changes.BASELINE_ROUNDS)]
            newest_first = [pool[k] for k in rng.integers(len(pool), size=rounds)]
            newest_first += [usual[k] for k in rng.integers(2000, size=max(changes.WINDOWS))]
            for k in range(rounds if factor == 1 else 48):
                own[k] = (
                    changes.find_change(baseline, newest_first[rounds - 1 - k :], 1) is not None
                )
        if factor == 1:
            print(f"  {name}: {flags.sum()} of {flags.size:,} rounds flagged ({flags.mean():.3%})")
        else:
            seen = flags.any(axis=1)
            delay = np.median(flags.argmax(axis=1)[seen] + 1)
            print(f"  {name}: {seen.mean():.0%} flagged in 48 rounds, median round {delay:g}")


if __name__ == "__main__":
    sections: dict[str, Callable[[], None]] = {
        "verdicts": show_verdicts,
        "real": show_real,
        "changes": show_changes,
    }
    for section in sys.argv[1:] or sections:
        sections[section]()
