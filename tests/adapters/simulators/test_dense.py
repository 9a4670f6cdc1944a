import math

import numpy as np
import pytest
from qiskit.quantum_info import Pauli
from scipy.linalg import expm

from drb_adapters.simulators.channels import from_terms
from drb_adapters.simulators.dense import DenseBackend
from drb_schemas.errors import InputError
from drb_schemas.noise import ErrorTerms
from tests.adapters.simulators.aer_twin import WAIT, aer_probabilities, twin_noise
from tests.adapters.simulators.support import (
    assert_distribution,
    play,
    program,
    programs,
    simulator,
    successes,
    texts,
)
from tests.support import make_device

PAIR = make_device(2)


def exact(noise, body, device=PAIR, measured=(0,)):
    return simulator(DenseBackend, device, noise).probabilities(program(device, body, measured))


@pytest.mark.parametrize(
    ("qubits", "gate", "settings"),
    [
        ("Q0,Q1,Q2,Q3,Q4,Q5", "cz", {"depths": [4], "circuits": 1}),
        ("Q2,Q0,Q1", "ecr", {"depths": [0, 6], "circuits": 1, "density": 0.5}),
        ("Q0,Q1", "cs", {"depths": [5], "circuits": 1, "one_qubit_gates": ["sx", "rz"]}),
    ],
)
def test_probabilities_agree_with_aer_on_the_same_circuits_and_noise(
    designed, qubits, gate, settings
):
    durations = {"sx": 0, "x": 0, gate: WAIT}
    device = make_device(qubits.count("Q"), two_qubit_gate=gate, durations=durations)
    design = designed(device, qubits=qubits, **settings)
    backend = simulator(DenseBackend, device, twin_noise(gate))
    for text, item in zip(texts(design), programs(design), strict=True):
        ours = backend.probabilities(item)
        np.testing.assert_allclose(ours, aer_probabilities(text), atol=1e-10, rtol=0)
        assert_distribution(play(backend, [item], 20_000).bits[:, 0], ours)


@pytest.mark.parametrize("size", [1, 2, 6])
def test_global_depolarizing_gives_the_closed_form_exactly(designed, size):
    design = designed(make_device(size), depths=[0, 1, 5, 40], circuits=1)
    backend = simulator(DenseBackend, design.device, {"global_depolarizing": 0.03, "scope": "core"})
    for row, item in zip(design.circuits, programs(design), strict=True):
        expected = 2**-size + (1 - 2**-size) * 0.97**row.depth
        assert backend.probabilities(item)[int(row.target, 2)] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("gate", ["cs", "sqrt_iswap"])
def test_universal_circuits_give_their_targets(designed, gate):
    device = make_device(3, two_qubit_gate=gate)
    design = designed(device, one_qubit_gates=["sx", "rz"], circuits=1)
    bits = play(simulator(DenseBackend, device), programs(design), 200).bits
    assert successes(design, bits).all()


def test_an_excited_qubit_decays_with_t1_and_a_ground_one_stays():
    device = make_device(2, durations={"x": 0})
    left = math.exp(-0.5)
    chances = exact({"t1": "10 us"}, "x $0; delay[5us] $0;", device, (0, 1))
    np.testing.assert_allclose(chances, [1 - left, 0, left, 0], atol=1e-12)


def test_over_rotations_add_in_amplitude():
    chances = exact({"gates": {"x": {"rotation": {"X": "2 deg"}}}}, "x $0;" * 20)
    assert chances[1] == pytest.approx(math.sin(math.radians(20)) ** 2)


@pytest.mark.parametrize(
    ("neighbour", "microseconds"),
    [("", 0), ("x $1;", 4), ("delay[1us] $1; x $1;", 3), ("x $1; delay[1us] $1; x $1;", 1)],
)
def test_zz_turns_a_qubit_for_as_long_as_its_neighbour_is_excited(neighbour, microseconds):
    device = make_device(2, durations={"x": 0, "sx": 0})
    body = f"sx $0; delay[4us] $0; rz(pi/2) $0; sx $0; {neighbour}"
    phase = math.pi / 2 - 2 * math.pi * 0.03 * microseconds
    assert exact({"zz": "30 kHz"}, body, device)[1] == pytest.approx(math.cos(phase / 2) ** 2)


@pytest.mark.parametrize(("p", "q"), [("X", "Y"), ("Z", "X"), ("XI", "ZY"), ("XX", "ZZ")])
def test_the_generators_are_those_of_the_taxonomy_of_small_markovian_errors(p, q):
    terms = ErrorTerms(
        hamiltonian={p: 0.07},
        stochastic={p: 0.05, q: 0.04},
        correlation={f"{p}-{q}": 0.02},
        active={f"{p}-{q}": -0.03},
    )
    a, b = Pauli(p).to_matrix(), Pauli(q).to_matrix()

    def generator(rho):
        plus, minus = a @ b + b @ a, a @ b - b @ a
        return (
            0.07 * -1j * (a @ rho - rho @ a)
            + 0.05 * (a @ rho @ a - rho)
            + 0.04 * (b @ rho @ b - rho)
            + 0.02 * (a @ rho @ b + b @ rho @ a - (plus @ rho + rho @ plus) / 2)
            - 0.03 * 1j * (a @ rho @ b - b @ rho @ a + (minus @ rho + rho @ minus) / 2)
        )

    words = "IXYZ" if len(p) == 1 else [first + second for first in "IXYZ" for second in "IXYZ"]
    basis = [Pauli(word).to_matrix() for word in words]
    matrix = [[np.trace(row @ generator(column)) / len(a) for column in basis] for row in basis]
    np.testing.assert_allclose(
        from_terms(terms, len(p)).transfer_matrix(), expm(matrix), atol=1e-13
    )


def test_separate_groups_may_exceed_the_limit_together_but_not_alone():
    device = make_device(24)
    backend, everyone = simulator(DenseBackend, device), tuple(range(24))
    pairs = "".join(f"x ${k}; cz ${k}, ${k + 1};" for k in range(0, 24, 2))
    assert (play(backend, [program(device, pairs, everyone)], 5).bits == [1, 0] * 12).all()
    chain = "".join(f"cz ${k}, ${k + 1};" for k in range(10))
    with pytest.raises(InputError, match=r"join 11 qubits.*at most 10.*stabilizer"):
        backend.footprint(program(device, chain, everyone))
