"""The map's kernels against slow, obvious twins."""

import numpy as np
import pytest
import stim
from scipy.linalg import hadamard
from scipy.optimize import nnls

from drb_ctrl.analysis.error_map.covariance import Solver
from drb_ctrl.analysis.error_map.fit import expected_information
from drb_ctrl.analysis.error_map.likelihood import to_chances, with_strays
from drb_ctrl.analysis.error_map.mapping import walk_design
from drb_ctrl.analysis.error_map.progress import MapProgress
from drb_ctrl.analysis.error_map.scope import Scope
from tests.ctrl.analysis.planted import chip
from tests.support import statements, stim_gate


@pytest.fixture
def walked(designed):
    design = designed(chip(3, two_qubit_gate="cx", errors=None), depths=[5], circuits=1)
    return design, walk_design(Scope(design), [0], MapProgress())


def test_the_transform_is_hadamards_matrix():
    for size in (2, 4, 64):
        rows = np.random.default_rng(0).random((3, size))
        assert to_chances(rows) == pytest.approx(rows @ hadamard(size) / size)


def test_every_fault_after_a_gate_flips_the_bits_that_stim_says(walked):
    design, circuits = walked
    gates = [
        (call, qubits)
        for call, qubits in statements(design.qasm(design.circuits[0]))
        if not call.startswith(("barrier", "delay"))
    ]
    lines = [stim_gate("", call, len(qubits)).format(*qubits) for call, qubits in gates]
    expected = np.zeros((circuits.model.size, 8))
    for k, (call, qubits) in enumerate(gates):
        if call.startswith("rz"):
            continue
        kind = "pair" if len(qubits) == 2 else "pulses"
        source = circuits.model.sources[circuits.model.find(kind, *qubits)]
        for pauli in range(1, 4 ** len(qubits)):
            letters = ("IXZY"[pauli >> 2] + "IXZY"[pauli & 3])[-len(qubits) :]
            fault = [f"{letter} {q}" for letter, q in zip(letters, qubits, strict=True)]
            text = "\n".join([*lines[: k + 1], *fault, *lines[k + 1 :], "M 0 1 2"])
            wrong = stim.Circuit(text).reference_sample() ^ design.targets[0]
            expected[source.start + pauli - 1, wrong @ [1, 2, 4]] += 1
    found = np.zeros_like(expected)
    ((_, block),) = circuits.blocks
    np.add.at(found, (block.faults.rates, block.faults.cells), block.faults.weights)
    for source in circuits.model.sources:
        if source.kind in ("pair", "pulses"):
            assert found[source.rates, 1:].tolist() == expected[source.rates, 1:].tolist()


def test_scores_and_information_are_those_of_finite_differences(walked):
    _, circuits = walked
    ((_, block),) = circuits.blocks
    size, rng = circuits.model.size, np.random.default_rng(0)
    rates = rng.uniform(0, 0.004, size)
    chances = to_chances(block.spectrum(rates))
    slopes = np.array(
        [(to_chances(block.spectrum(rates + 1e-7 * step)) - chances)[0] for step in np.eye(size)]
    )
    slopes /= 1e-7
    weighting = with_strays(chances)
    residuals, scores = rng.normal(size=(1, 8)), np.zeros((1, size))
    block.add_scores(scores, np.array([0]), residuals, block.spectrum(rates), chances)
    assert scores[0] == pytest.approx(slopes @ (residuals / weighting)[0], rel=1e-3, abs=1e-2)
    everything = np.ones(size, dtype=bool)
    information = expected_information(circuits, np.ones(1), rates, everything, MapProgress())
    assert information == pytest.approx(slopes / weighting @ slopes.T, rel=1e-3, abs=1e-2)


def test_the_nearest_rates_that_are_not_negative_are_those_of_scipys_nnls(walked):
    model, rng = walked[1].model, np.random.default_rng(0)
    slopes = rng.normal(size=(3 * model.size, model.size))
    everything = np.ones(model.size, dtype=bool)
    solver = Solver(model, slopes.T @ slopes, everything, np.ones(model.size))
    root = np.linalg.cholesky(np.linalg.inv(solver.solve(np.eye(model.size)))).T
    rates = rng.normal(0.3, size=model.size)
    assert solver.nearest_non_negative(rates) == pytest.approx(
        nnls(root, root @ rates)[0], abs=1e-8
    )
