"""Counts of our circuits that were measured elsewhere: a table, or Qiskit's dictionaries."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Literal

import numpy as np

from drb_ctrl.analysis.tally import Floats
from drb_ctrl.core.design import Design, as_bits
from drb_ctrl.interop import cells
from drb_ctrl.interop.outcomes import Outcomes, time_order
from drb_ctrl.interop.tables import MAX_BYTES, TextTable, read_table
from drb_schemas.errors import InputError, quoted, suggestion
from drb_schemas.files import StrPath, read_text
from drb_schemas.notices import Notice

BitOrder = Literal["left", "right"]
"""The end of a bit string at which `c[0]` stands."""

Counts = StrPath | Mapping[str, Mapping[str, int]] | Sequence[Mapping[str, int]]
"""A file, or each circuit's counts: under its name, or in the design's order."""

COUNT_COLUMNS = ("circuit", "outcome", "count")

_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*[{\]])')
_SPREADSHEET_DIGITS = 15
_KEEP_AS_TEXT = "Save the outcomes as text, from the original data."


def read_counts(source: Counts, design: Design, bit_order: BitOrder | None) -> Outcomes:
    """Join the counts to the design's circuits by name."""
    if bit_order not in (None, "left", "right"):
        raise InputError(f"bit_order: expected left or right, but got {quoted(bit_order)}.")
    if isinstance(source, str | os.PathLike):
        path, text = source, read_text(source, MAX_BYTES)
        is_json = str(path).lower().endswith(".json") or bool(_JSON_START.match(text))
    else:
        path, text, is_json = "counts", _as_json(source), True
    if is_json:
        if bit_order is None:
            raise InputError(
                f"{path}: does not say which end of a bit string is c[0]. State it: "
                "`bit_order=right` for Qiskit, or `bit_order=left`."
            )
        table = _from_json(path, text, design)
    else:
        table = read_table(path, text, COUNT_COLUMNS, ["time"])
    indices = {row.circuit.casefold(): k for k, row in enumerate(design.circuits)}

    def index(name: str) -> int:
        if (key := name.casefold().removesuffix(".qasm")) not in indices:
            hint = suggestion(name, (row.circuit for row in design.circuits))
            raise ValueError(f"is not a circuit of {design.folder}. {hint}")
        return indices[key]

    circuits, counts = np.array(table.read("circuit", index)), cells.whole_numbers(table, "count")
    if not counts.any():
        raise InputError(f"{path}: every count is 0, so there is nothing to analyse.")
    outcomes, warnings = _outcomes(table, design)
    bits = as_bits(outcomes)[:, :: -1 if bit_order == "right" else 1]
    if (times := cells.times(table)) is not None and counts.max() > 1:
        times = _histogram_times(circuits.tolist(), outcomes, counts, times)
    return Outcomes(circuits, bits, counts, times, warnings)


def _histogram_times(
    circuits: list[int], outcomes: list[str], counts: Floats, times: Floats
) -> Floats:
    """Give the rows of one histogram the time of its first.

    Rows that were stamped as they were written would put all of a circuit's successes before or
    after its failures, which looks like drift. A histogram is a stretch of one circuit's rows in
    which no outcome comes back.
    """
    stamps, merged = times.tolist(), times.copy()
    last, start, seen = -1, 0.0, set[str]()
    order = time_order(counts, times).tolist()
    for (circuit, time), tied in groupby(order, lambda row: (circuits[row], stamps[row])):
        rows = list(tied)
        own = {outcomes[row] for row in rows}
        if circuit != last or not own.isdisjoint(seen):
            last, start, seen = circuit, time, set()
        seen |= own
        merged[rows] = start
    return merged


def _as_json(counts: object) -> str:
    try:
        return json.dumps(counts, default=_plain)
    except TypeError as error:
        raise InputError(f'counts: {error}. Give each outcome as text: {{"01": 37}}.') from None


def _plain(value: object) -> object:
    """Mappings that are not dictionaries, and numpy's integers."""
    return dict(value) if isinstance(value, Mapping) else str(value)


class _Dictionaries(TextTable):
    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.path}, circuit {quoted(self.columns['circuit'][row])}: {message}")


def _from_json(path: StrPath, text: str, design: Design) -> TextTable:
    """`{circuit: {outcome: count}}`, or the inner dictionaries as a list in the design's order."""
    try:
        # Pairs, unlike dictionaries, keep every one of a repeated key.
        data = json.loads(text, object_pairs_hook=tuple)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON ({error}).") from None
    if isinstance(data, list):
        if len(data) != len(design.circuits):
            raise InputError(
                f"{path}: lists {len(data)} circuits, and the design has {len(design.circuits)}. "
                "Give all in the order of circuits.csv, or give them by name."
            )
        data = zip((row.circuit for row in design.circuits), data, strict=True)
    elif not isinstance(data, tuple):
        raise InputError(f"{path}: expected each circuit's counts, by name or as a list.")
    table = _Dictionaries(path, ",", {name: [] for name in COUNT_COLUMNS}, [])
    for name, counts in data:
        if not isinstance(counts, tuple):
            raise InputError(f'{path}, {quoted(name)}: expected counts such as {{"01": 37}}.')
        for outcome, count in counts:
            for column, cell in zip(COUNT_COLUMNS, (name, outcome, count), strict=True):
                table.columns[column].append(str(cell).strip())
    return table


def _outcomes(table: TextTable, design: Design) -> tuple[list[str], tuple[Notice, ...]]:
    """Bit strings of full width, and a warning if a spreadsheet had cut them short."""
    width = design.targets.shape[1]

    def digits(cell: str) -> str:
        text = re.sub(r"""[\s'"]|^=|^0b""", "", cell.casefold())
        if re.fullmatch("0x[0-9a-f]+", text):
            text = f"{int(text, 16):0{width}b}"
        if re.fullmatch(r"\d[.,]?\d*e\+?\d+|[01]+([.,]\d+)+", text):
            raise ValueError(f"has been turned into a number by a spreadsheet. {_KEEP_AS_TEXT}")
        if not re.fullmatch("[01]+", text):
            raise ValueError("is not a string of 0 and 1.")
        if len(text) > width:
            raise ValueError(f"has {len(text)} bits, and the circuits measure {width}.")
        return text

    strings = table.read("outcome", digits)
    short = [row for row, text in enumerate(strings) if len(text) < width]
    if not short:
        return strings, ()
    found = f"outcome {quoted(strings[short[0]])} has fewer than the circuits' {width} bits"
    kept_zeros = any(len(text) > 1 and text[0] == "0" for text in strings)
    if kept_zeros or (len(short) == len(strings) and design.targets[:, 0].any()):
        raise table.error(short[0], f"{found}. Check that these are this design's counts.")
    if width > _SPREADSHEET_DIGITS:
        raise table.error(
            short[0],
            f"{found}: leading zeros were lost, and a spreadsheet also changes digits past the "
            f"15th. {_KEEP_AS_TEXT}",
        )
    notice = Notice(
        code="leading-zeros-lost",
        message=f"{len(short)} outcomes had lost their leading zeros, as happens in a spreadsheet. "
        f"They were padded to {width} bits. Store outcomes as text to avoid this.",
    )
    return [text.zfill(width) for text in strings], (notice,)
