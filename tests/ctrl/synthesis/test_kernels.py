"""Each compiled kernel beside a slow, obvious twin."""

from itertools import combinations, pairwise, product

import numba
import numpy as np
import pytest
import rustworkx
import stim

from drb_ctrl.core.ops import LAYER, PAIR, RZ, STEP, as_ops, is_barrier
from drb_ctrl.core.paulis import Paulis, Propagator, Z
from drb_ctrl.synthesis.beam import Effort, disentangle
from drb_ctrl.synthesis.candidates import CANDIDATES, KEPT, SCRATCH, explore
from drb_ctrl.synthesis.costs import Costs
from drb_ctrl.synthesis.frames import MoveCompiler
from drb_ctrl.synthesis.masks import count, members
from drb_ctrl.synthesis.patches import patch_over, removable
from drb_ctrl.synthesis.rewriting import merge_cliffords
from drb_ctrl.synthesis.shrinking import moved
from drb_ctrl.synthesis.states import random_state
from tests.ctrl.synthesis.twins import (
    group,
    letters_of,
    move,
    pauli,
    register_of,
    simulator_in,
    strings,
    tableau,
)
from tests.support import grid_edges

GRID = (9, grid_edges(3, 3))
EFFORT = Effort(4, 20, 0.5)


def chip_of(register):
    return Costs(register, use_rates=False).chip()


def mask(qubits):
    return sum(1 << int(qubit) for qubit in qubits)


def qubits_in(bits):
    return [qubit for qubit in range(64) if int(bits) >> qubit & 1]


def connected_sets(register):
    every = (qubits_in(bits) for bits in range(1, 2**register.size))
    return [qubits for qubits in every if rustworkx.is_connected(register.graph.subgraph(qubits))]


def test_masks_list_and_count_their_bits_up_to_the_sign_bit():
    read = numba.njit(lambda bits: ([member for member in members(bits)], count(bits)))  # noqa: C416
    for bits in (0, 1, 0b101100, 2**62 + 2, -(2**63), -1):
        assert read(bits) == (qubits_in(bits), len(qubits_in(bits)))


def test_loose_qubits_are_those_that_are_no_articulation_points():
    register, call = register_of(*GRID), numba.njit(lambda chips, patch: removable(chips[0], patch))
    chips = chip_of(register)
    for qubits in connected_sets(register):
        patch = register.graph.subgraph(qubits)
        cutting = {patch[node] for node in rustworkx.articulation_points(patch)}
        assert set(qubits_in(call(chips, mask(qubits)))) == set(qubits) - cutting


def test_a_patch_is_connected_holds_a_root_and_is_nearly_the_smallest_that_does():
    register = register_of(*GRID)
    chips, patches = chip_of(register), [mask(qubits) for qubits in connected_sets(register)]
    call = numba.njit(lambda chips, *masks: patch_over(chips[0], *masks))
    roots, excess = mask([0, 8]), []
    for support in range(1, 512):
        fitting = [patch for patch in patches if patch & support == support and patch & roots]
        found = call(chips, support, 511, roots, 9)
        assert found in fitting
        excess.append(found.bit_count() - min(map(int.bit_count, fitting)))
        if gaps := (found ^ support).bit_count():
            assert call(chips, support, 511, roots, gaps - 1) == 0
    assert np.mean(excess) < 0.1


@numba.njit
def look(chips, candidate_sets, scratches, times):
    for _ in range(times):
        explore(chips[0], candidate_sets[0], scratches[0])


@pytest.mark.parametrize("graph", [(9, "all"), (9, "line"), GRID], ids=["all", "line", "grid"])
def test_information_sets_find_the_cheapest_of_all_stabilizers(graph):
    register, rng = register_of(*graph), np.random.default_rng(1)
    roots = mask(set(range(9)) - rustworkx.articulation_points(register.graph))
    patches = np.array([mask(q) for q in connected_sets(register) if mask(q) & roots])

    def cost(support):
        smallest = np.bitwise_count(patches[patches & support == support]).min()
        return 2 * int(smallest) - support.bit_count() - 1

    for _ in range(10):
        state, candidate_sets = random_state(9, rng), np.zeros(1, dtype=CANDIDATES)
        candidates = candidate_sets[0]
        candidates["live"], candidates["roots"], candidates["limit"] = 511, roots, 128
        for part, bit in (("x", 1), ("z", 2)):
            candidates[part][KEPT : KEPT + 9] = [
                mask(np.flatnonzero(row & bit)) for row in state.letters
            ]
        look(chip_of(register), candidate_sets, np.zeros(1, dtype=SCRATCH), 40)
        every = {
            tuple(mask(np.flatnonzero(np.array(row) & bit)) for bit in (1, 2))
            for row in group(state)[1:]
        }
        found = list(zip(candidates["x"].tolist(), candidates["z"].tolist(), strict=True))[
            : candidates["size"]
        ]
        assert len(set(found)) == len(found)
        assert set(found) <= every
        assert (np.diff(candidates["cost"][: candidates["size"]]) >= 0).all()
        assert candidates["cost"][0] == min(cost(x | z) for x, z in every)


def test_a_move_acts_on_columns_as_stims_rotation_does():
    for p, q, a, b in product((1, 2, 3), (1, 2, 3), range(4), range(4)):
        xa, za, xb, zb = moved.py_func(a & 1, a >> 1, b & 1, b >> 1, p, q)
        assert [xa + 2 * za, xb + 2 * zb] == letters_of(move(p, q, False)(pauli([a, b])))


@pytest.mark.parametrize("gate", ["cz", "iswap"])
def test_the_searchs_moves_leave_each_qubit_on_its_stated_axis(gate):
    register, rng = register_of(*GRID, two_qubit_gate=gate), np.random.default_rng(1)
    for seed in range(20):
        state = random_state(9, rng)
        moves, ends = disentangle(chip_of(register), state.letters, EFFORT, seed)
        simulator = simulator_in(state)
        for a, b, p, q in moves.tolist():
            assert register.graph.has_edge(a, b)
            simulator.do_tableau(move(p, q, gate == "iswap"), [a, b])
        assert [letters_of(simulator.peek_bloch(q))[0] for q in range(9)] == ends.tolist()


@pytest.mark.parametrize("backwards", [False, True])
def test_between_cz_gates_a_qubit_takes_one_sx_for_each_change_of_axis(backwards):
    register, rng = register_of(*GRID), np.random.default_rng(1)
    realizer = MoveCompiler(Costs(register, use_rates=False), backwards=backwards)
    for seed in range(20):
        state = random_state(9, rng)
        moves, ends = disentangle(chip_of(register), state.letters, EFFORT, seed)
        ops = realizer.circuit(state, moves, ends, np.zeros(9, dtype=np.uint8), seed)
        for qubit in range(9):
            axes = [Z, *moves[:, 2:][moves[:, :2] == qubit], ends[qubit]]
            codes = ops[(ops[:, 0] < PAIR) & (ops[:, 1] == qubit), 0]
            names = [gate.name for code in codes for gate in register.words[code]]
            assert names.count("sx") == sum(old != new for old, new in pairwise(axes))
            # Only the sign at the very end can ask for more.
            assert names.count("x") <= (axes[-2] == axes[-1])


def random_circuit(register, rng):
    singles = [(code, qubit, 0) for code in range(24) for qubit in range(register.size)]
    others = [(PAIR, a, b) for a, b in register.arc_gates] + [(STEP, 0, 0), (LAYER, 0, 0)]
    return as_ops(rng.choice(singles + 4 * others, 80))


def mixed_register():
    return register_of(4, two_qubit_gate="ecr", edge_gates={"Q1-Q2": "iswap", "Q2-Q3": "cx"})


def test_paulis_are_propagated_as_stim_conjugates_them():
    register, rng = mixed_register(), np.random.default_rng(1)
    for _ in range(20):
        ops = random_circuit(register, rng)
        paulis = Paulis(
            rng.integers(4, size=(9, 4), dtype="u1"), rng.integers(2, size=9, dtype="u1")
        )
        expected = list(map(tableau(register, ops), strings(paulis)))
        assert strings(Propagator(register).apply(paulis, ops)) == expected


def test_a_gate_that_is_no_clifford_is_never_propagated():
    state = random_state(4, np.random.default_rng(1))
    with pytest.raises(ValueError, match="no Clifford"):
        Propagator(mixed_register()).apply(state, as_ops([RZ, 0, 5]))


def test_merging_keeps_each_step_and_leaves_no_two_cliffords_in_a_row():
    register, rng = mixed_register(), np.random.default_rng(1)
    for _ in range(20):
        ops = random_circuit(register, rng)
        steps = (np.split(o, np.flatnonzero(is_barrier(o))) for o in (ops, merge_cliffords(ops)))
        for old, new in zip(*steps, strict=True):
            assert tableau(register, old) == tableau(register, new)
            gates = new[~is_barrier(new)].tolist()
            for qubit in range(4):
                codes = [c for c, a, b in gates if a == qubit or (c == PAIR and b == qubit)]
                assert all(PAIR in pair for pair in pairwise(codes))


def test_a_random_states_generators_commute_and_are_independent():
    rng = np.random.default_rng(1)
    for size in (1, 4, 31, 32, 33, 64):
        rows = strings(random_state(size, rng))
        assert all(first.commutes(second) for first, second in combinations(rows, 2))
        assert len(stim.Tableau.from_stabilizers(rows)) == size
