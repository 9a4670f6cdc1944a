"""Results and counts, written for spreadsheets and for pyGSTi."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from drb_ctrl.core.design import Design, is_design, read_design
from drb_ctrl.interop.counts import BitOrder, Counts, read_counts
from drb_ctrl.interop.outcomes import Outcomes
from drb_ctrl.interop.tables import write_table
from drb_schemas.errors import InputError, quoted
from drb_schemas.files import StrPath
from drb_schemas.results import Estimate, GroupResult, Result

_WITH_INTERVALS = ("r", "average_gate_infidelity", "r_per_qubit")
_DERIVED = ("gate_error", "crosstalk")
_RESULT_COLUMNS = (
    *("qubits", "decay", "protocol", "shots"),
    *(f"{name}{end}" for name in (*_WITH_INTERVALS, *_DERIVED) for end in ("", "_low", "_high")),
    *("p", "A", "B", "drift_detected", "warnings", "format_version"),
)


def export_result(result: Result, path: StrPath) -> None:
    """Write a result as CSV, one row a decay."""
    _check_name(path, (".csv",), "Use .csv.")
    rows = [row for group in result.groups for row in _result_rows(result.protocol, group)]
    write_table(path, _RESULT_COLUMNS, rows)


def _result_rows(protocol: str, group: GroupResult) -> Iterator[list[object]]:
    derived: dict[str, Estimate | None] = {
        "interleaved": group.interleaved.error if group.interleaved else None,
        "alone": group.crosstalk.excess if group.crosstalk else None,
    }
    for variant, decay in group.decays.items():
        row: list[object] = [" ".join(decay.qubits), variant, protocol]
        row.append(sum(point.shots for point in decay.depths))
        for name in _WITH_INTERVALS:
            row += [getattr(decay, name), *(getattr(decay, f"{name}_interval") or (None, None))]
        for name, found in derived.items():
            row += [found.value, *found.interval] if found and name == variant else [None] * 3
        row += [decay.p, decay.A, decay.B, decay.drift.detected if decay.drift else None]
        yield [*row, " ".join(notice.code for notice in decay.warnings), 1]


def export_counts(
    folder: StrPath,
    path: StrPath,
    *,
    counts: Counts | None = None,
    bit_order: BitOrder | None = None,
) -> None:
    """Write each circuit's counts: as CSV to a `.csv` file, or as a pyGSTi data set to `.txt`.

    They are the run's, or those in `counts` as for `analyze`. c[0] is written leftmost.
    """
    suffix = _check_name(path, (".csv", ".txt"), "Use .csv, or .txt for pyGSTi.")
    design = read_design(folder)
    seen: defaultdict[int, Counter[str]] = defaultdict(Counter)
    for outcomes in _outcomes(design, counts, bit_order):
        rows = np.column_stack([outcomes.circuits, np.packbits(outcomes.bits, axis=1)])
        _, firsts, kinds = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        for row, total in zip(firsts, np.bincount(kinds.ravel(), outcomes.counts), strict=True):
            outcome = (outcomes.bits[row] + ord("0")).tobytes().decode()
            seen[int(outcomes.circuits[row])][outcome] += int(total)
    if suffix == ".txt":
        from drb_ctrl.interop.pygsti.writer import write_dataset

        write_dataset(path, design, seen)
        return
    lines = (
        (row.circuit, row.depth, row.target, outcome, count, 1)
        for index, row in enumerate(design.circuits)
        for outcome, count in sorted(seen[index].items())
    )
    write_table(path, ("circuit", "depth", "target", "outcome", "count", "format_version"), lines)


def _outcomes(
    design: Design, counts: Counts | None, bit_order: BitOrder | None
) -> Iterator[Outcomes]:
    if counts is not None:
        yield read_counts(counts, design, bit_order)
        return

    from drb_ctrl.core.journal import read_shots

    for shots in read_shots(design.folder):
        yield Outcomes(shots.circuits, shots.bits, np.ones(len(shots.times)))


def _check_name(path: StrPath, suffixes: tuple[str, ...], advice: str) -> str:
    """The suffix. A run folder's own files cannot be made again, so no export may replace one."""
    target = Path(path)
    if target.suffix.lower() not in suffixes:
        raise InputError(f"{path}: ends in {quoted(target.suffix)}. {advice}")
    if target.name.lower() == "circuits.csv" and is_design(target.parent):
        raise InputError(f"{path}: belongs to a design or run. Choose another name.")
    return target.suffix.lower()
