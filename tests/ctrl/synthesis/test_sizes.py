"""Circuits are small: against the ceilings, exact optima, and what the device's rates ask for."""

from itertools import product

import numpy as np
import pytest

from drb_ctrl.core.ops import PAIR
from drb_ctrl.core.register import Register
from drb_ctrl.synthesis.compiler import StateCompiler
from tests.ctrl.synthesis.chips import CEILINGS, complete, grid, line, prepared_sizes
from tests.ctrl.synthesis.twins import group, letters_of, move, pauli, register_of

DIGITS = 4 ** np.arange(4)


@pytest.mark.parametrize("chip", CEILINGS, ids=lambda chip: chip.name)
def test_the_default_effort_stays_under_the_ceilings_and_iswap_under_twice_cz(chip):
    states = chip.states(200 if chip.size <= 10 else 20)
    sizes = prepared_sizes(chip.compiler(), states).mean(axis=0)
    assert (sizes <= CEILINGS[chip]).all()
    with_iswap = prepared_sizes(chip.compiler(two_qubit_gate="iswap"), states[:10])
    assert with_iswap[:, 0].mean() <= 2 * sizes[0]


def test_more_effort_gives_fewer_gates():
    chip = grid(4, 4)
    means = [prepared_sizes(chip.compiler(k), chip.states(10))[:, 0].mean() for k in range(4)]
    assert (np.diff(means) < 0).all()


def fewest_gates(chip, swaps):
    """For each four-qubit state, as its sorted stabilizers, by breadth-first search."""
    paulis = np.arange(256)[:, None] // DIGITS % 4
    tables = []
    for (a, b), p, q in product(chip.edges, (1, 2, 3), (1, 2, 3)):
        images = paulis.copy()
        images[:, [a, b]] = [letters_of(move(p, q, swaps)(pauli(row))) for row in paulis[:, [a, b]]]
        tables.append(images @ DIGITS)
    frontier = {
        tuple(sorted(int(np.multiply(used, letters) @ DIGITS) for used in np.ndindex(2, 2, 2, 2)))
        for letters in product((1, 2, 3), repeat=4)
    }
    found, gates = {}, 0
    while frontier:
        found |= dict.fromkeys(frontier, gates)
        reached = np.sort(np.array(tables)[:, list(frontier)]).reshape(-1, 16)
        frontier, gates = set(map(tuple, reached.tolist())) - set(found), gates + 1
    assert len(found) == 3 * 5 * 9 * 17
    return found


@pytest.mark.parametrize("gate", ["cz", "iswap"])
@pytest.mark.parametrize("chip", [complete(4), line(4), grid(2, 2)], ids=lambda chip: chip.name)
def test_four_qubit_states_are_within_two_percent_of_the_exact_optimum(chip, gate):
    optimum, states = fewest_gates(chip, gate == "iswap"), chip.states(200)
    least = np.array([optimum[tuple(sorted(np.array(group(s)) @ DIGITS))] for s in states])
    ours = prepared_sizes(chip.compiler(two_qubit_gate=gate), states)[:, 0]
    assert (ours >= least).all()
    assert ours.mean() <= 1.02 * least.mean()


def test_a_line_is_within_two_percent_of_its_entanglement_summed_over_cuts():
    chip = line(10)
    states = chip.states(60)
    # A cut's entanglement is the qubits on its left less the generators that fit there.
    bounds = [
        sum(cut - np.log2((~stabilizers[:, cut:].any(axis=1)).sum()) for cut in range(1, 10))
        for stabilizers in (np.array(group(state)) for state in states)
    ]
    ours = prepared_sizes(chip.compiler(), states)[:, 0]
    assert (ours >= bounds).all()
    assert ours.mean() <= 1.02 * np.mean(bounds)


def pairs_played(register, minimize, count=30):
    compiler, rng = StateCompiler(register, minimize=minimize), np.random.default_rng(1)
    states = line(register.size).states(count)
    ops = np.concatenate([compiler.prepare(state, rng) for state in states])
    return [tuple(pair) for pair in ops[ops[:, 0] == PAIR, 1:].tolist()]


def test_a_bad_edge_is_gone_around_unless_only_the_count_matters():
    errors = {"gates": {"cz": {"default": 0.004, "Q1-Q4": 0.05}}}
    register = Register(grid(3, 3).device(errors=errors), grid(3, 3).labels)
    assert (1, 4) not in pairs_played(register, "infidelity")
    assert (1, 4) in pairs_played(register, "count")


def test_a_bad_edge_is_kept_where_there_is_no_other_way():
    register = register_of(4, errors={"gates": {"cz": {"default": 0.001, "Q1-Q2": 0.5}}})
    assert (1, 2) in pairs_played(register, "infidelity")


def test_an_edge_is_played_in_its_better_direction():
    errors = {"gates": {"cx": {"Q0-Q1": 0.02, "Q1-Q0": 0.01}}}
    assert set(pairs_played(register_of(2, two_qubit_gate="cx", errors=errors), "infidelity")) == {
        (1, 0)
    }


def test_uneven_error_rates_lower_the_summed_error_below_that_of_the_count():
    chip, rng = complete(8), np.random.default_rng(1)
    rates = {edge: 0.005 * rng.lognormal(sigma=0.7) for edge in chip.edges}
    errors = {"gates": {"cz": {f"Q{a}-Q{b}": rate for (a, b), rate in rates.items()}}}
    register = Register(chip.device(errors=errors), chip.labels)
    weighed, counted = (
        sum(rates[pair] for pair in pairs_played(register, cost))
        for cost in ("infidelity", "count")
    )
    assert weighed < 0.75 * counted


def test_short_lived_qubits_get_shallower_circuits_at_the_price_of_gates():
    chip = grid(4, 4)
    lasting, short_lived = (
        prepared_sizes(chip.compiler(errors={"gates": {"cz": 0.005}, "t1": t1}), chip.states(30))
        for t1 in ("1 s", "20 us")
    )
    assert short_lived[:, 1].mean() < 0.9 * lasting[:, 1].mean()
    assert short_lived[:, 0].mean() > lasting[:, 0].mean()
