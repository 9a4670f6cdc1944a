"""Whole numbers and times in a table's cells. What could mean two things is refused."""

import math
import re
from datetime import UTC, datetime
from functools import partial

import numpy as np

from drb_ctrl.analysis.tally import Floats
from drb_ctrl.interop.tables import TextTable
from drb_schemas.quantities import parse_seconds

MAX_COUNT = 10**12

_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]{1,3})?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([., '’])[0-9]{3}(\1[0-9]{3})*")
_YEAR_FIRST = re.compile(r"^(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_A_NUMBER = "a number"
# Seconds since 1970 stay below this until the year 5138.
_LATEST_SECONDS = 1e11


def whole_number(cell: str, separator: str = ",") -> int:
    """From `1200`, `1200.0`, `1.2e3`, `1,200` or `1 200`, in a file with this separator."""
    text = cell.removeprefix("'")
    grouped = _GROUPED.fullmatch(text)
    # Where commas separate cells, the point is the decimal mark.
    if grouped and not (separator == "," and grouped[1] == "."):
        if separator != "," and re.fullmatch(r"\d+[.,]000", text):
            raise ValueError(
                f"could be {text[:-4]} or {text[:-4]}000. Save the numbers without separators "
                "or decimals."
            )
        text = text.replace(grouped[1], "")
    value = float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else math.nan
    if not (0 <= value <= MAX_COUNT and value.is_integer()):
        raise ValueError(f"is not a whole number from 0 to {MAX_COUNT:.0e}. Correct the row.")
    return int(value)


def whole_numbers(table: TextTable, column: str) -> Floats:
    """A column of counts or depths."""
    values = table.read(column, partial(whole_number, separator=table.separator))
    return np.array(values, dtype=float)


def _time(cell: str) -> tuple[str, float]:
    """How a time is written, and its value."""
    if _NUMBER.fullmatch(cell) and math.isfinite(value := float(cell.replace(",", "."))):
        return _A_NUMBER, value
    text = _YEAR_FIRST.sub(lambda day: f"{day[1]}-{day[2]:0>2}-{day[3]:0>2}", cell.upper())
    try:
        moment = datetime.fromisoformat(re.sub(r" ?(UTC|GMT|Z)$", "Z", text))
    except ValueError:
        is_date = re.match(r"\d\d?[-/.]\d\d?[-/.]\d", cell)
        cause = "may have its day and month in either order" if is_date else "is not understood"
        raise ValueError(
            f"{cause}. Write times as seconds, or like 2025-03-31T14:05:09.250Z."
        ) from None
    if moment.tzinfo is None:
        return "a date without a time zone", moment.replace(tzinfo=UTC).timestamp()
    return "a date with a time zone", moment.timestamp()


def times(table: TextTable) -> Floats | None:
    """The `time` column in seconds, if there is one. Epoch times may be in ms, µs or ns."""
    if "time" not in table.columns:
        return None
    kinds, values = zip(*table.read("time", _time), strict=True)
    for row, kind in enumerate(kinds):
        if kind != kinds[0]:
            raise table.error(row, f"time is {kind}, but the first is {kinds[0]}. Use one style.")
    marked = [cell for cell in table.columns["time"] if "," in cell]
    if marked and all(map(_GROUPED.fullmatch, marked)):
        raise table.error(
            table.columns["time"].index(marked[0]),
            f'the comma in time "{marked[0]}" may mark decimals or thousands. Save the times '
            "with a decimal point, and no separator.",
        )
    seconds = np.array(values, dtype=float)
    if table.time_unit and kinds[0] == _A_NUMBER:
        # What overflows is refused below.
        with np.errstate(over="ignore"):
            seconds *= parse_seconds(f"1 {table.time_unit}")
    for _ in range(3):
        if seconds.min() > _LATEST_SECONDS:
            seconds /= 1000
    if len(beyond := np.flatnonzero(np.abs(seconds) > _LATEST_SECONDS)):
        raise table.error(int(beyond[0]), "time is out of range. Give all times in seconds.")
    return seconds
