"""A two-qubit gate's error, from runs at several densities."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc

from drb_ctrl.analysis.derived import Measured, propagate
from drb_schemas.errors import InputError
from drb_schemas.notices import Notice
from drb_schemas.results import ErrorBudget, Estimate, GroupResult

_LEAST_SPREAD = 0.2
"""Of the gates a layer, as a share of the most; runs of one density differ a little by chance."""
_MISFIT_BY_CHANCE = 0.01
_UNTWIRLED = Notice(
    code="coherent-errors",
    message="These layers are not known to twirl between two-qubit gates, so they may let coherent "
    "errors add up from one gate to the next, the more so the higher the density. The gate's error "
    "can then be far too high, and the rest too low. Repeat the runs with `layers=two-step`.",
)


def error_budget(groups: Sequence[GroupResult]) -> ErrorBudget:
    """From one group's results, by a weighted line through −ln(1 − r) against the gates a layer."""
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
            f"({listed}). Repeat one with another `density`."
        )
    losses = np.array([part.value for part in parts])
    weights = np.array([max(part.error, 1e-15) ** -1 for part in parts])
    line = np.column_stack([np.ones(len(gates)), gates])
    solver = np.linalg.pinv(line * weights[:, None]) * weights
    rest, gate = (_error(propagate(float(row @ losses), row.tolist(), parts)) for row in solver)
    misfit = float((((losses - line @ solver @ losses) * weights) ** 2).sum())
    warnings = [] if all(group.twirls_between_pair_gates for group in groups) else [_UNTWIRLED]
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
