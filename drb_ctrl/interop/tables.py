"""CSV and TSV, as people and spreadsheets save them."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

from drb_schemas.errors import InputError, quoted
from drb_schemas.files import StrPath, write_atomically

MAX_BYTES = 500_000_000
"""Of any file of data."""

_SEPARATORS = ",;\t| "
_HEADER_WITHIN_LINES = 200
_ALIASES = {
    "success": "successes",
    "counts": "count",
    "outcomes": "outcome",
    "shot": "shots",
    "bitstring": "outcome",
    "depths": "depth",
    "circuit_id": "circuit",
}
_TIME = re.compile(
    "(?:time|times|time_?stamp|date_?time)"
    "(?:_(ns|us|μs|ms|s|min|h)|_utc|_sec|_seconds|_(min)utes|_(h)ours)?"
)
_FORMULA_STARTS = ("=", "+", "-", "@")
_INVISIBLE = str.maketrans("\xa0\u202f\u2009", "   ", "\u200b\u200e\u200f\ufeff")

T = TypeVar("T")


@dataclass(frozen=True)
class TextTable:
    """The cells of the columns that were asked for, as trimmed text."""

    path: StrPath
    separator: str
    columns: dict[str, list[str]]
    lines: list[int]
    """Each row's line in the file."""
    time_unit: str | None = None
    """From a heading such as `Time (ms)`."""

    def error(self, row: int, message: str) -> InputError:
        """An error that names a row's line."""
        return InputError(f"{self.path}, line {self.lines[row]}: {message}")

    def read(self, column: str, convert: Callable[[str], T]) -> list[T]:
        """A column's values. `convert` raises `ValueError` with the rest of a sentence."""
        cells, values = self.columns[column], {}
        for cell in dict.fromkeys(cells):
            try:
                if not cell:
                    raise ValueError("is empty. Fill it in, or remove the row.")
                values[cell] = convert(cell)
            except ValueError as error:
                shown = f"{column} {quoted(cell)}" if cell else column
                raise self.error(cells.index(cell), f"{shown} {error}") from None
        return [values[cell] for cell in cells]


def _fold(cell: str) -> str:
    return "_".join(re.findall(r"\w+", cell.casefold()))


def _name(cell: str) -> str:
    folded = _fold(cell)
    return "time" if _TIME.fullmatch(folded) else _ALIASES.get(folded, folded)


def _headings(line: str, separator: str) -> list[str]:
    if separator == " ":
        # Neither the `#` that numpy puts first nor a unit in brackets is a column of its own.
        line = re.sub(r"(?<=\w) +[(\[](\w+)[)\]]", r"_\1", line.strip().lstrip("#"))
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _is_comment(cells: list[str]) -> bool:
    """A row of data may start with `#` too: a circuit named `#1`, or a spreadsheet's `#N/A`."""
    return cells[0][:1] == "#" and (cells[0].lstrip("#")[:1] in ("", " ") or not any(cells[1:]))


def find_header(text: str, required: Sequence[str]) -> tuple[int, str] | None:
    """The first line, counted from 0, that names all the columns, and its separator."""
    for number, line in enumerate(islice(io.StringIO(text), _HEADER_WITHIN_LINES)):
        for separator in _SEPARATORS:
            cells = _headings(line[:10_000], separator)
            # A title may well hold all the words, so spaces separate only a bare header.
            is_prose = separator == " " and len(cells) > len(required) + 2
            if not is_prose and set(required) <= set(map(_name, cells)):
                return number, separator
    return None


def read_table(
    path: StrPath, text: str, required: Sequence[str], optional: Sequence[str]
) -> TextTable:
    """The rows under the header. Titles, comments, blank rows and other columns are passed over."""
    if not text.strip():
        raise InputError(f"{path}: is empty.")
    text = text.translate(_INVISIBLE) if not text.isascii() else text
    if (start := find_header(text, required)) is None:
        raise InputError(
            f"{path}: has no header row with the columns {', '.join(required)}. Add one, with "
            "commas, semicolons or tabs between the names."
        )
    skipped, separator = start
    lines = islice(io.StringIO(text), skipped, None)
    heading, skipped = next(lines), skipped + 1
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        header = _headings(heading, separator)
        names = [_name(cell) for cell in header]
        for name in (*required, *optional):
            if names.count(name) > 1:
                raise csv.Error(f'two columns are named "{name}". Remove one')
        positions = {name: names.index(name) for name in (*required, *optional) if name in names}
        times = filter(None, (_TIME.fullmatch(_fold(cell)) for cell in header))
        units = [unit for found in times for unit in found.groups() if unit]
        time_unit = units[0] if units else None
        table = TextTable(path, separator, {name: [] for name in positions}, [], time_unit)
        for row in reader:
            cells = [cell.strip() for cell in row]
            if not any(cells) or _is_comment(cells):
                continue
            if not cells[0][:1].isdigit() and cells[1:3] == header[1:3]:
                continue
            if separator == " " and sum(map(bool, cells)) < len(header):
                raise csv.Error(
                    f"fewer cells than the header's {len(header)}, and spaces do not show which "
                    "is missing. Give each column a one-word name, or separate cells with commas"
                )
            if any(cells[len(header) :]):
                raise csv.Error(
                    f"{len(cells)} cells under a header of {len(header)}. If numbers have commas "
                    "in them, put them in quotes or separate the cells with semicolons"
                )
            cells += [""] * (len(header) - len(cells))
            for name, position in positions.items():
                table.columns[name].append(cells[position])
            table.lines.append(skipped + reader.line_num)
    except csv.Error as error:
        raise InputError(f"{path}, line {skipped + reader.line_num}: {error}.") from None
    if not table.lines:
        raise InputError(f"{path}: has a header, but no rows of data.")
    for name in optional:
        if name in table.columns and not any(table.columns[name]):
            del table.columns[name]
    return table


def write_table(path: StrPath, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write CSV in which no text can be taken for a formula. None becomes an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    for row in rows:
        writer.writerow(
            f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
            for cell in row
        )
    write_atomically(path, text.getvalue())
