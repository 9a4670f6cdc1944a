"""The numerical studies of Polloreno et al., "A Theory of Direct Randomized Benchmarking" (2025).

Run them with `python -m examples.paper OUT`, or call `reproduce` with any executor.
"""

import csv
import importlib
from collections.abc import Iterable
from concurrent.futures import Executor
from pathlib import Path

STUDIES = {
    1: "direct_and_clifford",
    2: "gate_counts",
    3: "spreading",
    4: "bias",
    5: "ends",
    6: "spectrum",
    7: "markovian",
}


def reproduce(
    out: str | Path,
    studies: Iterable[int] = tuple(STUDIES),
    *,
    quick: bool = False,
    executor: Executor | None = None,
) -> None:
    """Write each study's table and picture to `out`. They do not depend on the executor."""
    folder = Path(out)
    folder.mkdir(parents=True, exist_ok=True)
    for number in studies:
        study = importlib.import_module(f"{__name__}.{STUDIES[number]}")
        tasks = study.tasks(quick)
        found = list(executor.map(study.work, tasks) if executor else map(study.work, tasks))
        rows, figure = study.summary(tasks, found)
        stem = folder / f"paper-{number}-{STUDIES[number].replace('_', '-')}"
        figure.savefig(stem.with_suffix(".png"), dpi=90)
        with stem.with_suffix(".csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)
        print(f"\n{number}. {study.__doc__.splitlines()[0]} ({'quick' if quick else 'full size'})")
        table = [list(rows[0]), *([_text(cell) for cell in row.values()] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        for line in table:
            print("  ".join(map(str.rjust, line, widths)), flush=True)


def _text(cell: object) -> str:
    return f"{cell:.5g}" if isinstance(cell, float) else str(cell)
