"""Files of successes by depth: a table, or pyGSTi's RB summary."""

import re
from collections.abc import Sequence

import numpy as np

from drb_ctrl.analysis.layout import Layout
from drb_ctrl.analysis.recorder import Recorder
from drb_ctrl.core.scores import STATISTICS
from drb_ctrl.interop import cells
from drb_ctrl.interop.outcomes import record_successes
from drb_ctrl.interop.tables import TextTable, read_table
from drb_schemas.device import MAX_QUBITS
from drb_schemas.errors import InputError, quoted
from drb_schemas.files import StrPath
from drb_schemas.named_protocols import NAMED_PROTOCOLS

COLUMNS = ("depth", "successes", "shots")

_PROTOCOLS = [name for name, own in NAMED_PROTOCOLS.items() if STATISTICS[own.statistic].is_binary]
"""Those whose every shot is a success or a failure."""
_MAX_DEPTH = 10**8
_MAX_DEPTHS = 2000
_QUBITS_HEADING = re.compile(r"^#[ \t]*number of qubits[ \t]*\n\s*(\S+)", re.I | re.M)


def is_summary(text: str) -> bool:
    """Whether a file is in pyGSTi's RB summary format."""
    return _QUBITS_HEADING.search(text[:10_000]) is not None


def read_successes(
    path: StrPath, text: str, num_qubits: int | None, protocol: str, free_asymptote: bool | None
) -> Recorder:
    """Rows of one depth and circuit name are pooled; without names, each row is a circuit."""
    if protocol not in _PROTOCOLS:
        raise InputError(
            f"protocol: a table of successes can be of {', '.join(_PROTOCOLS[:-1])} or "
            f"{_PROTOCOLS[-1]} RB, not {quoted(protocol)}. Others need the outcomes themselves."
        )
    if heading := _QUBITS_HEADING.search(text[:10_000]):
        table, stated = _summary(path, text, heading)
        if num_qubits not in (None, stated):
            raise InputError(f"{path}: is of {stated} qubits, not {num_qubits}. Drop `num_qubits`.")
        num_qubits = stated
    else:
        table = read_table(path, text, COLUMNS, ["circuit", "time"])
    if num_qubits is None:
        raise InputError(f"{path}: does not say how many qubits were measured. Add `num_qubits`.")
    if not 1 <= num_qubits <= MAX_QUBITS:
        raise InputError(f"{path}: the number of qubits is 1 to {MAX_QUBITS}, not {num_qubits}.")
    depths, successes, shots = (cells.whole_numbers(table, column) for column in COLUMNS)
    if len(faulty := np.flatnonzero((successes > shots) | (depths > _MAX_DEPTH))):
        row = int(faulty[0])
        if depths[row] > _MAX_DEPTH:
            raise table.error(row, f"depth {depths[row]:.0f} is over the limit of {_MAX_DEPTH:,}.")
        both = f"{successes[row]:.0f} successes in {shots[row]:.0f} shots"
        raise table.error(row, f"{both} is impossible. Check the order of the columns.")
    if (distinct := len(np.unique(depths))) > _MAX_DEPTHS:
        raise InputError(
            f"{path}: has {distinct:,} different depths, and the limit is {_MAX_DEPTHS:,}. "
            "Check the order of the columns."
        )
    if not shots.any():
        raise InputError(f"{path}: every row has 0 shots, so there is nothing to analyse.")
    names: Sequence[str] = [f"line {line}" for line in table.lines]
    if "circuit" in table.columns:
        names = table.read("circuit", str)
    keys = list(zip(depths.astype(int).tolist(), names, strict=True))
    indices = {key: k for k, key in enumerate(dict.fromkeys(keys))}
    layout = Layout.scored(
        protocol,
        [name for _, name in indices],
        [depth for depth, _ in indices],
        qubits=tuple(f"Q{k}" for k in range(num_qubits)),
        free_asymptote=free_asymptote,
    )
    recorder, circuits = Recorder(layout), np.array([indices[key] for key in keys])
    record_successes(recorder, circuits, successes, shots, cells.times(table))
    return recorder


def _summary(path: StrPath, text: str, heading: re.Match[str]) -> tuple[TextTable, int]:
    """The number of qubits, and then a line a circuit that starts: depth, successes, shots."""
    if not re.fullmatch("[0-9]{1,6}", heading[1]):
        raise InputError(f"{path}: the number of qubits, {quoted(heading[1])}, is not a number.")
    table = TextTable(path, ",", {name: [] for name in COLUMNS}, [])
    first = text.count("\n", 0, heading.end()) + 1
    for number, line in enumerate(text[heading.end() :].split("\n"), first):
        if re.search(r"^#.*//\s*success probabilit", line, re.I):
            raise InputError(f"{path}, line {number}: holds probabilities. The fit needs counts.")
        if words := line.partition("#")[0].split():
            for column, word in zip(COLUMNS, [*words, "", ""], strict=False):
                table.columns[column].append(word)
            table.lines.append(number)
    return table, int(heading[1])
