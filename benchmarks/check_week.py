"""A simulated week of half-hourly checks: `python -m benchmarks.check_week [FOLDER]`.

Every round is a real `check` against a controller on loopback. Only the calendar is simulated.
With FOLDER, the history and its report are kept there.
"""

import json
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import drb_ctrl
from drb_adapters.simulators.stabilizer import StabilizerBackend
from drb_schemas.checks_outcomes import CheckResult
from drb_schemas.files import read_data

EXAMPLES = Path(__file__).parents[1] / "examples"
DEVICE = EXAMPLES / "devices" / "bench-5.yaml"
HALF_HOUR = 1800.0
ROUNDS = range(7 * 48)
OUTAGE = range(100, 106)
DEGRADED = range(200, 248)
EDGE = "Q1-Q2"
HOOK = "import sys; open('told.jsonl', 'a').write(sys.stdin.read())"


def week(folder: Path) -> Iterator[CheckResult]:
    """The CZ of one edge is 3 times worse for a day, and the controller is off for 3 hours."""
    steps = ((2.0, DEGRADED.start), (-2 / 3, DEGRADED.stop))
    drift = [
        {
            "shape": "step",
            "size": size,
            "start": (k - 0.5) * HALF_HOUR,
            "source": "cz",
            "site": EDGE,
        }
        for size, k in steps
    ]
    noise = drb_ctrl.Noise(**read_data(EXAMPLES / "checks" / "noise.yaml"), drift=drift)
    device = drb_ctrl.load(drb_ctrl.Device, DEVICE)
    backend = StabilizerBackend(device, drb_ctrl.BackendSettings(seed=1), noise=noise)
    edges = read_data(EXAMPLES / "checks" / "bench-5.yaml")["checks"][1]
    spec = {"device": str(DEVICE), "on_change": [sys.executable, "-c", HOOK], "keep_runs": 4}
    first, endpoint = backend.now(), "tcp://127.0.0.1:*"
    with ExitStack() as rack, mock.patch("drb_ctrl.checks.runner.time", backend.now):
        for k in ROUNDS:
            if k in (0, OUTAGE.stop):
                server = drb_ctrl.serve(device, backend=backend, bind=endpoint)
                endpoint = rack.enter_context(server).endpoint
            elif k == OUTAGE.start:
                rack.close()
            backend.wait(max(first + k * HALF_HOUR - backend.now(), 0))
            checks = [edges | {"design": edges["design"] | {"seed": k}}]
            text = json.dumps(spec | {"controller": endpoint, "checks": checks})
            (folder / "week.json").write_text(text)
            yield drb_ctrl.check(folder / "week.json")


def main(folder: Path) -> None:
    began, results = time.process_time(), list(week(folder))
    steady = [k for k in ROUNDS if k not in OUTAGE and k not in DEGRADED]
    for name, rounds in (("Steady", steady), ("Outage", OUTAGE), ("Degraded", DEGRADED)):
        print(f"{name}, {len(rounds)} rounds: {dict(Counter(results[k].verdict for k in rounds))}")
    seen: Counter[tuple[bool, str]] = Counter()
    for k, result in enumerate(results):
        for group in result.checks[0].groups:
            is_bad = k in DEGRADED and group.name == EDGE
            seen.update((is_bad, word) for word in (group.verdict, group.change) if word)
    for is_bad, name in ((True, f"{EDGE} while degraded"), (False, "All other readings")):
        print(f"{name}: { {word: n for (bad, word), n in seen.items() if bad == is_bad} }")
    lines = (folder / "told.jsonl").read_text().splitlines()
    print(f"on_change ran {len(lines)} times:")
    for told in map(CheckResult.model_validate_json, lines):
        number = round((told.start_time - results[0].start_time) / HALF_HOUR)
        print(f"  round {number}: {told.status[:110]}")
    size = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
    history = (folder / "week-history" / "history.sqlite").stat().st_size
    device_time = sum(result.checks[0].device_time_s for result in results) / len(results)
    print(f"{size / 1e6:.1f} MB on disk, of which history {history / 1e6:.2f} MB")
    print(f"{device_time:.2f} device-s a round; {time.process_time() - began:.0f} CPU-s in all")
    drb_ctrl.write_report(folder / "week.json")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(sys.argv[1] if sys.argv[1:] else scratch)
        home.mkdir(exist_ok=not sys.argv[1:])
        main(home)
