"""Noiseless direct RB circuits give their targets, read by stim and by Qiskit."""

import numpy as np
import pytest
import rustworkx
from scipy import stats

from tests.support import (
    grid_edges,
    make_device,
    measured,
    qiskit_probability,
    statements,
    steps,
    stim_bits,
)

GATE_SETS = {
    "rz-sx-cz": {},
    "h-s-cx": {"one_qubit_gates": ["h", "s"], "two_qubit_gate": "cx"},
    "directed-cx": {"two_qubit_gate": "cx", "directed": True},
    "directed-ecr": {"two_qubit_gate": "ecr", "directed": True},
    "ions": {"one_qubit_gates": ["X(π/2)", "Y(π/2)"], "two_qubit_gate": "XX(π/2)"},
    "all-24-iswap": {"one_qubit_gates": "clifford", "two_qubit_gate": "iswap"},
    "phased-x-rzz": {"one_qubit_gates": ["r", "rz"], "two_qubit_gate": "rzz"},
    "custom": {
        "one_qubit_gates": ["third", "quarter"],
        "two_qubit_gate": "xcy",
        "directed": True,
        "custom_gates": {
            "third": {"steps": ["sy", "s"]},
            "quarter": {"matrix": [[1, 0], [0, "1j"]]},
            "xcy": {"steps": ["h a", "sdg b", "cx a, b", "s b", "h a"]},
        },
    },
}


def random_connected(size, seed):
    rng = np.random.default_rng(seed)
    tree = {(int(rng.integers(child)), child) for child in range(1, size)}
    return sorted(tree | {tuple(sorted(rng.choice(size, 2, False).tolist())) for _ in range(3)})


GRAPHS = {
    "one": (1, []),
    "line": (5, "line"),
    "ring": (6, "ring"),
    "grid": (9, grid_edges(3, 3)),
    "heavy-hex": (19, list(rustworkx.generators.heavy_hex_graph(3).edge_list())),
    "star": (9, [(0, k) for k in range(1, 9)]),
    "random": (8, random_connected(8, 1)),
}


def assert_gives_targets_natively(design):
    device = design.device
    for row, target in zip(design.circuits, design.targets, strict=True):
        qasm = design.qasm(row)
        assert (stim_bits(qasm) == target).all()
        for call, qubits in statements(qasm):
            name = call.split("(")[0]
            if name != "barrier" and len(qubits) == 2:
                assert device.couplers[qubits] == name
            elif not name.startswith(("barrier", "delay")):
                assert name in device.one_qubit_gates


@pytest.mark.parametrize("gates", GATE_SETS)
def test_every_circuit_gives_its_target_in_stim_on_every_graph(designed, gates):
    for graph in GRAPHS.values():
        assert_gives_targets_natively(designed(make_device(*graph, **GATE_SETS[gates])))


@pytest.mark.parametrize("gates", GATE_SETS)
def test_a_whole_program_gives_its_target_in_qiskit_on_every_graph(designed, gates):
    # Qiskit's importer is slow, so these are the smallest patches that have each graph's shape.
    graphs = [(1, []), (4, grid_edges(2, 2)), (5, [(0, 1), (1, 2), (1, 3), (3, 4)])]
    graphs += [(3, "line"), (4, "ring"), (4, [(0, 1), (0, 2), (0, 3)])]
    for graph in [*graphs, (4, random_connected(4, 2))]:
        design = designed(make_device(*graph, **GATE_SETS[gates]), depths=[2], circuits=1)
        (row,) = design.circuits
        assert qiskit_probability(design.qasm(row), row.target) == pytest.approx(1)


@pytest.mark.parametrize("graph", [(4, "ring"), (4, "line"), (6, grid_edges(2, 3))])
def test_hundreds_of_seeds_give_their_targets_on_real_edges(designed, graph):
    device = make_device(*graph)
    for seed in range(100):
        assert_gives_targets_natively(designed(device, depths=[3], circuits=1, seed=seed))


def test_each_edge_uses_its_own_gate(designed):
    design = designed(make_device(edge_gates={"Q1-Q2": "iswap", "Q3-Q2": "ecr"}), circuits=5)
    assert_gives_targets_natively(design)
    calls = {call for row in design.circuits for call, _ in statements(design.qasm(row))}
    assert calls >= {"cz", "iswap", "ecr"}


@pytest.mark.parametrize("qubits", [[27], [5, 2, 11]])
@pytest.mark.parametrize("declare_register", [False, True])
def test_bits_follow_the_listed_order_of_hardware_indices(designed, qubits, declare_register):
    device = make_device(28, [(5, 11), (11, 2)])
    design = designed(device, qubits=qubits, declare_register=declare_register)
    assert_gives_targets_natively(design)
    qasm = design.qasm(design.circuits[-1])
    assert measured(qasm) == qubits
    assert ("$" in qasm) != declare_register
    if len(qubits) > 1:
        assert qiskit_probability(qasm, design.circuits[-1].target) == pytest.approx(1)


def test_targets_are_uniform_or_all_zeros(designed):
    random = designed(make_device(2), depths=[0], circuits=400).targets
    assert stats.chisquare(np.bincount(random @ [2, 1])).pvalue > 0.001
    zeros = designed(make_device(3), target="zeros")
    assert not zeros.targets.any()
    assert_gives_targets_natively(zeros)


def test_the_measurements_mean_size_does_not_depend_on_depth(designed):
    design = designed(make_device(5), depths=[0, 1, 4, 32], circuits=120)
    for counts in (lambda step: sum(len(qubits) == 2 for _, qubits in step), len):
        sizes = np.array([counts(steps(design.qasm(row))[-1]) for row in design.circuits])
        assert stats.f_oneway(*sizes.reshape(4, -1)).pvalue > 0.001


def test_simultaneous_groups_are_aligned_and_independent(designed):
    design = designed(make_device(7), qubits=["Q0,Q1,Q2", "Q4,Q5,Q6", "Q3"], circuits=4)
    assert_gives_targets_natively(design)
    for row in design.circuits:
        found = steps(design.qasm(row))
        assert len(found) == row.depth + 2
        played = [
            [(call, qubits[0] - first) for s in found for call, qubits in s if qubits[0] in span]
            for first, span in ((0, range(3)), (4, range(4, 7)))
        ]
        assert played[0] != played[1]


def test_neighbouring_seeds_share_no_circuit(designed):
    first, second = (designed(make_device(), seed=seed, circuits=20) for seed in (1, 2))
    assert len({row.crc32 for row in first.circuits + second.circuits}) == 120
