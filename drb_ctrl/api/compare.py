"""Runs set side by side: do two differ, and what do several densities say of one gate?"""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.special import chdtrc

from drb_ctrl.analysis.derived import Measured, difference, propagate
from drb_ctrl.analysis.fit import LEVEL
from drb_ctrl.api.analyze import analyze
from drb_schemas.errors import InputError
from drb_schemas.files import StrPath, load
from drb_schemas.results import (
    Comparison,
    Difference,
    ErrorBudget,
    Estimate,
    GroupResult,
    Notice,
    Result,
    Separation,
)

_LEAST_SPREAD = 0.2
"""Of the gates a layer, as a share of the most; runs of one density differ a little by chance."""
_MISFIT_BY_CHANCE = 0.01


def _matched(
    runs: Sequence[Result | StrPath], num_qubits: int | None
) -> list[tuple[GroupResult, ...]]:
    """The groups of qubits that every run has, in any order."""
    results = [
        load(Result, run)
        if isinstance(run, Result) or Path(run).suffix.lower() == ".json"
        else analyze(run, num_qubits)
        for run in runs
    ]
    if len({result.protocol == "clifford" for result in results}) > 1:
        raise InputError(
            "Clifford RB gives an error per Clifford, not per layer. Compare like runs."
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
    each are compared whatever their qubits.
    """
    pairs = _matched((first, second), num_qubits)
    groups = []
    for before, after in pairs:
        change = difference(before, after)
        p_value = min(change.p_value * len(pairs), 1.0) if change else None
        groups.append(
            Difference(
                qubits=tuple(dict.fromkeys(before.qubits + after.qubits)),
                first=_r(before),
                second=_r(after),
                change=change.estimate if change else None,
                p_value=p_value,
                differs=None if p_value is None else p_value < 1 - LEVEL,
            )
        )
    verdicts = [group.differs for group in groups if group.differs is not None]
    return Comparison(differ=any(verdicts) if verdicts else None, groups=tuple(groups))


def _r(group: GroupResult) -> Estimate | None:
    if group.r is None or group.r_interval is None:
        return None
    return Estimate(value=group.r, interval=group.r_interval)


def separate(runs: Sequence[Result | StrPath]) -> Separation:
    """Split r into the error of a two-qubit gate and the rest, from runs at several densities.

    The model is 1 − r = (1 − rest)·(1 − gate)^m, for a mean of m two-qubit gates a layer.
    """
    if len(runs) < 2:
        raise InputError("Separating a gate's error needs runs at two densities or more.")
    matched = _matched(runs, None)
    return Separation(
        groups=tuple(_budget(g) for g in matched if len(g[0].qubits) > 1 or len(matched) == 1)
    )


def _budget(groups: Sequence[GroupResult]) -> ErrorBudget:
    name, parts, gates = ",".join(groups[0].qubits), [], []
    for number, group in enumerate(groups, 1):
        where = f"Run {number}, qubits {name}"
        if set(group.qubits) != set(groups[0].qubits):
            raise InputError(f"{where}: this run is of other qubits. Use the same in every run.")
        if (r := Measured.of(group)) is None or r.value >= 1:
            raise InputError(f"{where}: has no r. See its warnings, or leave the run out.")
        if group.two_qubit_gates_per_layer is None:
            raise InputError(
                f"{where}: its gates per layer are not known. Use our own run folders."
            )
        parts.append(Measured(-math.log1p(-r.value), r.error / (1 - r.value), r.freedom))
        gates.append(group.two_qubit_gates_per_layer)
    if max(gates) - min(gates) <= _LEAST_SPREAD * max(gates):
        listed = ", ".join(f"{count:.2f}" for count in gates)
        raise InputError(
            f"Qubits {name}: the runs have about the same number of two-qubit gates a layer "
            f"({listed}). Repeat one with another --density."
        )
    losses = np.array([part.value for part in parts])
    weights = np.array([max(part.error, 1e-15) ** -1 for part in parts])
    line = np.column_stack([np.ones(len(gates)), gates])
    solver = np.linalg.pinv(line * weights[:, None]) * weights
    rest, gate = (_error(propagate(float(row @ losses), row.tolist(), parts)) for row in solver)
    misfit = float((((losses - line @ solver @ losses) * weights) ** 2).sum())
    warnings = []
    if len(gates) > 2 and chdtrc(len(gates) - 2, misfit) < _MISFIT_BY_CHANCE:
        message = (
            "The error does not grow in proportion to the two-qubit gates, so the split depends on "
            "the densities chosen. Suspect crosstalk between gates, or drift between the runs."
        )
        warnings.append(Notice(code="not-linear", message=message))
    return ErrorBudget(
        qubits=groups[0].qubits, two_qubit_gate=gate, rest=rest, warnings=tuple(warnings)
    )


def _error(loss: Measured) -> Estimate:
    """From −ln(1 − error)."""
    value, low, high = (-math.expm1(-max(x, -50)) for x in (loss.value, *loss.estimate.interval))
    return Estimate(value=value, interval=(low, high))
