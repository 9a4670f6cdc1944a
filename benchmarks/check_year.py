"""A year of half-hourly rounds on 139 edges: `python -m benchmarks.check_year [BASELINE] [FOLDER]`.

Times the commands that read the history, in CPU seconds. BASELINE is a checkout of the first
release, to run beside this one under a time limit. With FOLDER, the history and report stay there.
"""

import os
import resource
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from drb_ctrl.checks import database, retention
from drb_schemas.checks import CheckSpec
from drb_schemas.checks_outcomes import CheckOutcome, GroupOutcome

ROOT = Path(__file__).parents[1]
EDGES = [(f"Q{k}", f"Q{k + 1}") for k in range(139)]
ROUNDS, HALF_HOUR, BASELINE_ROUNDS = 365 * 48, 1800.0, 24
R, MAX_R, B = 0.005, 0.01, 0.72
CPU_LIMIT_S = 30


def write_year(folder: Path) -> None:
    """In format 1, which both releases read, ending now. The first edge slowly gets worse."""
    shutil.copy(ROOT / "tests/formats/v1/checks" / database.FILE, folder)
    rng, now = np.random.default_rng(1), time.time()
    with closing(sqlite3.connect(folder / database.FILE)) as db, db:
        for table in ("readings", "rounds", "series"):
            db.execute(f"DELETE FROM {table}")
        names = enumerate(map(",".join, EDGES))
        db.executemany("INSERT INTO series VALUES (? + 1, 'edges', ?, '', 1)", names)
        for k in range(ROUNDS):
            at, rates = now - (ROUNDS - k) * HALF_HOUR, rng.normal(R, R / 20, len(EDGES))
            rates[0] *= 1 + 0.6 * k / ROUNDS
            db.execute("INSERT INTO rounds VALUES (?, 'edges', 'in-spec', NULL, 9600)", (at,))
            db.executemany(
                f"""INSERT INTO readings VALUES (?1, {at!r}, 'in-spec', {MAX_R}, ?2, 0.85 * ?2,
                1.15 * ?2, ?2 / 20, NULL, {int(k < BASELINE_ROUNDS)})""",
                enumerate(rates.tolist(), 1),
            )


def add_b(folder: Path) -> None:
    """Make it a year of format 2."""
    with database.opened(folder, create=True) as db:
        db.execute(
            f"""UPDATE readings SET a = 0.25, b = {B} + r, b_standard_error = 0.01,
            in_baseline = 3 * in_baseline"""
        )


def record_round(folder: Path) -> float:
    """The CPU seconds that the history adds to one more round."""
    numbers = {"r": R, "r_standard_error": R / 20, "A": 0.25, "B": B, "B_standard_error": 0.01}
    groups = [GroupOutcome(qubits=e, verdict="in-spec", max_r=MAX_R, **numbers) for e in EDGES]
    checks = [{"name": "edges", "qubits": "every-edge", "max_r": MAX_R}]
    spec = CheckSpec(device="chip.yaml", backend="stabilizer", retention="400d", checks=checks)
    outcome, began = (
        CheckOutcome(name="edges", verdict="in-spec", groups=groups),
        time.process_time(),
    )
    with database.opened(folder, create=True) as db:
        database.record(db, time.time(), outcome, "")
        retention.forget(db, spec)
    return time.process_time() - began


def cost(checkout: Path, folder: Path, command: str, *options: str) -> str:
    """Of a whole command, from the start of Python."""
    path = os.pathsep.join(str(checkout / part) for part in ("", "adapters", "schemas"))
    process = subprocess.Popen(
        [sys.executable, "-m", "drb_ctrl", command, folder, *options],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": path},
        stdout=subprocess.DEVNULL,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (CPU_LIMIT_S, CPU_LIMIT_S)),
    )
    _, status, usage = os.wait4(process.pid, 0)
    outcome = "unfinished after " if status else ""
    return f"{outcome}{usage.ru_utime + usage.ru_stime:.1f} s, {usage.ru_maxrss / 1e6:.2f} GB"


def show_costs(title: str, checkout: Path, folder: Path) -> None:
    for command in (("history", "--last", "1d"), ("report",)):
        print(f"{title}, {' '.join(command)}: {cost(checkout, folder, *command)}", flush=True)


def main(baseline: str, folder: Path) -> None:
    write_year(folder)
    if baseline:
        show_costs("First release", Path(baseline).absolute(), folder)
    show_costs("Format 1", ROOT, folder)
    add_b(folder)
    show_costs("Format 2", ROOT, folder)
    print(f"Recording a round: {record_round(folder):.2f} s")
    for name in (database.FILE, "report.html"):
        print(f"{name}: {(folder / name).stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(sys.argv[2] if sys.argv[2:] else scratch).absolute()
        home.mkdir(exist_ok=not sys.argv[2:])
        main(sys.argv[1] if sys.argv[1:] else "", home)
