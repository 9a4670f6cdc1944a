"""Runs set side by side: do two differ, and what do several densities say of one gate?"""

from collections.abc import Sequence
from pathlib import Path

from drb_ctrl.analysis.comparison import comparison
from drb_ctrl.analysis.separation import error_budget
from drb_ctrl.analysis.wording import qubits_text
from drb_ctrl.api.analyze import analyze
from drb_schemas.errors import InputError
from drb_schemas.files import StrPath, load
from drb_schemas.results import (
    Comparison,
    GroupResult,
    Result,
    Separation,
)


def _results(runs: Sequence[Result | StrPath], num_qubits: int | None) -> list[Result]:
    return [
        load(Result, run)
        if isinstance(run, Result) or Path(run).suffix.lower() == ".json"
        else analyze(run, num_qubits, error_map=False)
        for run in runs
    ]


def _matched(results: Sequence[Result]) -> list[tuple[GroupResult, ...]]:
    """The groups of qubits that every run has, in any order."""
    protocols = [result.protocol_description for result in results]
    by_unit = {protocol.depth_unit: protocol for protocol in protocols}
    if len(by_unit) > 1:
        unit, other_unit = sorted(by_unit)[:2]
        raise InputError(
            f"{by_unit[unit].heading} gives an error per {unit}, not per {other_unit}. "
            "Compare like runs."
        )
    tables = [{frozenset(group.qubits): group for group in result.groups} for result in results]
    shared = [qubits for qubits in tables[0] if all(qubits in table for table in tables)]
    if shared:
        return [tuple(table[qubits] for table in tables) for qubits in shared]
    if all(len(table) == 1 for table in tables):
        return [tuple(result.groups[0] for result in results)]
    raise InputError("The runs have no group of qubits in common, so there is nothing to compare.")


def compare(
    first: Result | StrPath, second: Result | StrPath, *, num_qubits: int | None = None
) -> Comparison:
    """Whether r differs between two runs, for each group of qubits that both have.

    Each is a result, a saved result, or anything that `analyze` reads. Two runs of one group
    each are compared whatever their qubits. `design_differences` says where the designs differ.
    """
    before, after = _results((first, second), num_qubits)
    return comparison(before, after, _matched((before, after)))


def separate(runs: Sequence[Result | StrPath]) -> Separation:
    """Split r into the error of a two-qubit gate and the rest, from runs at several densities.

    The model is 1 − r = (1 − rest)·(1 − gate)^m, for a mean of m two-qubit gates a layer.
    """
    if len(runs) < 2:
        raise InputError("Separating a gate's error needs runs at two densities or more.")
    matched = _matched(_results(runs, None))
    if other := next((g for g in matched[0] if set(g.qubits) != set(matched[0][0].qubits)), None):
        names = f"{qubits_text(matched[0][0].qubits)} and {qubits_text(other.qubits)}"
        raise InputError(f"The runs are of other qubits, {names}. Give runs of the same qubits.")
    if len(matched) > 1:
        matched = [groups for groups in matched if len(groups[0].qubits) > 1]
    return Separation(groups=tuple(map(error_budget, matched)))
