"""Compiled circuits make and measure exactly the state that was asked for."""

from collections import Counter
from functools import reduce
from operator import mul

import numpy as np
import pytest
import stim
from scipy import stats

from drb_ctrl.circuits.builder import Builder, CircuitKey
from drb_ctrl.core.ops import PAIR
from drb_ctrl.core.paulis import Paulis
from drb_ctrl.core.register import Register
from drb_ctrl.synthesis import compiler as compiler_module
from drb_ctrl.synthesis.beam import disentangle
from drb_ctrl.synthesis.compiler import StateCompiler
from drb_ctrl.synthesis.states import random_state
from drb_schemas.errors import DrbError, InputError
from drb_schemas.experiment import Experiment
from tests.ctrl.synthesis.chips import complete, grid, heavy_hex, line
from tests.ctrl.synthesis.twins import letters_of, register_of, simulator_in, strings, tableau
from tests.support import make_device, stim_circuit

PAIR_GATES = ["cz", "cx", "ecr", "iswap", "rxx", "rzz"]


def assert_makes_and_measures(register, compiler, state, rng):
    made = tableau(register, compiler.prepare(state, rng)).to_stabilizers(canonicalize=True)
    simulator = simulator_in(state)
    assert made == simulator.canonical_stabilizers()
    target, qubits = rng.integers(2, size=register.size), range(register.size)
    simulator.do_tableau(tableau(register, compiler.measure(state, target, rng)), qubits)
    assert [simulator.peek_z(qubit) for qubit in qubits] == (1 - 2 * target).tolist()


def random_register(rng):
    """Any connected graph, with any gate, direction, error and duration on each edge."""
    size = int(rng.integers(2, 17))
    edges = {(int(rng.integers(child)), child) for child in range(1, size)}
    edges |= {tuple(sorted(rng.choice(size, 2, False).tolist())) for _ in range(rng.integers(30))}
    keys = ["Q{}-Q{}".format(*rng.permutation(edge)) for edge in sorted(edges)]
    gates = {key: str(rng.choice(PAIR_GATES)) for key in keys}

    def by_edge(scale):
        return {
            gate: {key: scale * rng.lognormal() * (rng.random() < 0.9) for key in keys}
            for gate in sorted(set(gates.values()))
        }

    return register_of(
        size,
        [key.split("-") for key in keys],
        directed=True,
        edge_gates=gates,
        one_qubit_gates=[["rz", "sx", "x"], ["h", "s"], ["sx", "sy"]][rng.integers(3)],
        errors={"gates": by_edge(0.002), "t1": 10 ** rng.uniform(-6, -3)},
        durations=by_edge(1e-7),
    )


def test_every_state_is_made_and_measured_on_random_devices():
    rng = np.random.default_rng(1)
    for number in range(80):
        register = random_register(rng)
        compiler = StateCompiler(register, effort=number % 2)
        for _ in range(3):
            assert_makes_and_measures(register, compiler, random_state(register.size, rng), rng)


@pytest.mark.parametrize("effort", range(4))
@pytest.mark.parametrize("size", [1, 2, 7])
def test_every_effort_gives_the_state(size, effort):
    register, rng = register_of(size), np.random.default_rng(effort)
    compiler = StateCompiler(register, effort=effort)
    for _ in range(5):
        assert_makes_and_measures(register, compiler, random_state(size, rng), rng)


@pytest.mark.parametrize("gate", ["cz", "iswap"])
@pytest.mark.parametrize(
    "chip", [complete(64), grid(8, 8), heavy_hex(64), line(64), line(63)], ids=lambda c: c.name
)
def test_states_at_the_size_limit_are_made_and_measured(chip, gate):
    register = Register(chip.device(two_qubit_gate=gate), chip.labels)
    (state,) = chip.states(1)
    assert_makes_and_measures(register, StateCompiler(register), state, np.random.default_rng(1))


@pytest.mark.parametrize(
    ("text", "gates"),
    [
        ("H 0 2\nX 1\nS 2\nI 63", 0),
        ("H 0\n" + "".join(f"CX {k} {k + 1}\n" for k in range(63)), 63),
        ("H 0\nCX 0 63", 125),
    ],
    ids=["product", "ghz", "far-bell-pair"],
)
def test_states_that_are_far_from_random_are_made_too(text, gates):
    rows = stim.Circuit(text).to_tableau().to_stabilizers()
    signs = np.array([row.sign == -1 for row in rows], dtype=np.uint8)
    state = Paulis(np.array([letters_of(row) for row in rows], dtype=np.uint8), signs)
    register, rng = register_of(64), np.random.default_rng(1)
    compiler = StateCompiler(register)
    assert_makes_and_measures(register, compiler, state, rng)
    assert np.count_nonzero(compiler.prepare(state, rng)[:, 0] == PAIR) <= gates


@pytest.mark.parametrize(("size", "states"), [(1, 6), (2, 60), (3, 1080)])
def test_the_states_that_programs_prepare_are_uniform(size, states):
    builder = Builder(make_device(size), Experiment(seed=1))
    seen = Counter()
    for number in range(max(600, 5 * states)):
        _, qasm = builder.build(CircuitKey("main", 0, number))
        preparation = qasm[: qasm.index("barrier")] + qasm[qasm.index("c[0] =") :]
        made = stim_circuit(preparation).to_tableau(ignore_measurement=True)
        seen[str(made.to_stabilizers(canonicalize=True))] += 1
    assert 0.98 * states < len(seen) <= states
    assert stats.chisquare([*seen.values(), *[0] * (states - len(seen))]).pvalue > 0.001


def test_a_measurement_depends_on_the_state_and_not_on_its_generators():
    # So a core, which leaves the state uniform, leaves the measurement's distribution as it is.
    register, rng = register_of(9, "ring"), np.random.default_rng(1)
    compiler, target = StateCompiler(register), np.ones(9, dtype=np.uint8)
    for seed in range(10):
        state = random_state(9, rng)
        rows = strings(state)
        mixed = [reduce(mul, rows[k + 1 :: 2], rows[k]) for k in rng.permutation(9)]
        other = Paulis(
            np.array([letters_of(row) for row in mixed], dtype=np.uint8),
            np.array([row.sign == -1 for row in mixed], dtype=np.uint8),
        )
        first, second = (
            compiler.measure(given, target, np.random.default_rng(seed)) for given in (state, other)
        )
        assert np.array_equal(first, second)


def test_a_measurement_at_depth_zero_does_not_retrace_the_preparation():
    compiler, rng = grid(3, 3).compiler(), np.random.default_rng(1)
    retraced = 0
    for state in grid(3, 3).states(40):
        there, back = compiler.prepare(state, rng), compiler.measure(state, np.zeros(9), rng)
        retraced += np.array_equal(there[there[:, 0] == PAIR], back[back[:, 0] == PAIR][::-1])
    assert retraced <= 2


def test_a_search_that_misses_the_state_raises_and_gives_no_circuit(monkeypatch):
    def one_move_short(*arguments):
        moves, ends = disentangle(*arguments)
        return moves[:-1], ends

    monkeypatch.setattr(compiler_module, "disentangle", one_move_short)
    compiler, rng = line(8).compiler(), np.random.default_rng(1)
    for state in line(8).states(20):
        with pytest.raises(DrbError, match="missed a state"):
            compiler.prepare(state, rng)


def test_a_group_past_the_size_limit_is_refused_and_pointed_to_binary_rb(designed, tmp_path):
    with pytest.raises(InputError, match=r"65 qubits.*at most 64.*`protocol=binary`"):
        designed(make_device(65))
    assert not list(tmp_path.iterdir())
    assert len(designed(make_device(65), protocol="binary").circuits) == 6
