"""pyGSTi's own fit and drift test, on data that our studies drew."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drb_ctrl.analysis.tally import Tally


def fitted_rates(tally: Tally, qubits: int) -> tuple[float, float]:
    """r from its default fit, which frees A, and from its fit with A fixed. NaN if one fails."""
    from pygsti.algorithms.rbfit import std_least_squares_fit

    with warnings.catch_warnings(action="ignore"):
        fits = std_least_squares_fit(
            tally.levels, tally.level_means, qubits, seed=(0.8, 0.95), ftype="full+FA"
        )
    free, fixed = (fit["estimates"].get("r", np.nan) for fit in fits)
    return free, fixed


def _circuits(count: int, qubits: int) -> list[Any]:
    """Short stand-ins: pyGSTi's analysis needs only that they differ."""
    from pygsti.circuits import Circuit

    labels = tuple(f"Q{k}" for k in range(qubits))
    words = ([("Gx" if bit == "0" else "Gy", "Q0") for bit in f"{k:b}"] for k in range(count))
    return [Circuit(word, line_labels=labels) for word in words]


def rb_data(tally: Tally, qubits: int) -> Any:
    """The `ProtocolData` of a direct RB experiment with these successes."""
    from pygsti.data import DataSet
    from pygsti.protocols import DirectRBDesign, ProtocolData

    circuits, right, wrong = _circuits(len(tally.depths), qubits), "0" * qubits, "1" * qubits
    counts, by_depth = DataSet(outcome_labels=[right, wrong]), {}
    for k, circuit in enumerate(circuits):
        counts.add_count_dict(
            circuit, {right: tally.sums[k], wrong: tally.shots[k] - tally.sums[k]}
        )
        by_depth.setdefault(int(tally.depths[k]), []).append((circuit, (right,)))
    counts.done_adding_data()
    design = DirectRBDesign.from_existing_circuits(by_depth, circuits[0].line_labels)
    return ProtocolData(design, counts)


def detects_drift(successes: NDArray[np.bool_]) -> bool:
    """Its stability analysis at 5 %, of successes by raster and circuit."""
    from pygsti.data import DataSet
    from pygsti.extras.drift import StabilityAnalyzer

    counts, times = DataSet(outcome_labels=["0", "1"]), np.arange(float(len(successes)))
    for circuit, series in zip(_circuits(successes.shape[1], 1), successes.T, strict=True):
        counts.add_raw_series_data(circuit, np.where(series, "0", "1").tolist(), times)
    counts.done_adding_data()
    with warnings.catch_warnings(action="ignore"):
        analyzer = StabilityAnalyzer(counts)
        analyzer.compute_spectra()
        analyzer.run_instability_detection(significance=0.05, verbosity=0)
    return bool(analyzer.instability_detected())
