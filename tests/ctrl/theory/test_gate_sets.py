from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit.quantum_info import PTM, Kraus, random_quantum_channel, random_unitary
from scipy.linalg import expm

from drb_ctrl import Experiment, InputError, Noise
from drb_ctrl.theory import GateSet, exact_decay, layer_gates, r_matrix, transfer_matrix
from drb_schemas.cliffords import CLIFFORDS, clifford_index
from tests.support import make_device

I2, X, Y, Z = np.eye(2), np.eye(2)[::-1], np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
H, S, CZ = (X + Z) / np.sqrt(2), np.diag([1, 1j]), np.diag([1, 1, 1, -1])


def turn(axis, angle):
    return expm(-0.5j * angle * axis)


def quarter_turns(excess):
    noisy = [transfer_matrix(turn(axis, np.pi / 2 + excess)) for axis in (X, Y)]
    return GateSet([turn(X, np.pi / 2), turn(Y, np.pi / 2)], noisy)


def spoilt(unitaries, strength, weights=None):
    """Each gate with its own non-unital and coherent error."""
    size, noisy = len(unitaries[0]), []
    for seed, unitary in enumerate(unitaries):
        mixing = PTM(random_quantum_channel(size, seed=seed)).data.real
        generator = random_unitary(size, seed=seed).data
        twist = expm(1j * np.sqrt(strength) / 4 * (generator + generator.conj().T))
        error = (1 - strength) * np.eye(size**2) + strength * mixing
        noisy.append(error @ transfer_matrix(twist @ unitary))
    return GateSet(unitaries, noisy, weights=weights)


def test_transfer_matrices_are_qiskits():
    kraus = Kraus(random_quantum_channel(4, seed=3))
    assert np.allclose(transfer_matrix(kraus.data), PTM(kraus).data)


def test_ideal_quarter_turns_have_the_reference_spectrum():
    gates = quarter_turns(0)
    assert abs(gates.spectrum[:11]) == pytest.approx([1, 1, *[0.70711] * 8, 0.5], abs=5e-6)
    assert gates.gap == pytest.approx(0.293, abs=5e-4)


def test_over_rotated_quarter_turns_have_the_reference_rates():
    gates = quarter_turns(0.1)
    assert gates.gamma == pytest.approx(0.990256, abs=5e-7)
    assert gates.r_gamma == pytest.approx(0.0073077, abs=5e-8)
    assert gates.infidelity() == pytest.approx(0.0024979, abs=5e-8)


def test_over_rotated_quarter_turns_have_the_reference_decay():
    decay = exact_decay(quarter_turns(0.1), [64, 1, 8])
    assert decay == pytest.approx([0.770541, 0.998335, 0.968110], abs=5e-7)


def test_a_periodic_gate_set_has_no_gap_until_the_identity_is_added():
    pair = [S @ H, Z @ S @ H]
    assert np.isclose(abs(GateSet(pair).spectrum), 1).sum() == 4
    assert GateSet(pair).gap == 0
    assert abs(GateSet([*pair, I2]).spectrum[2]) == pytest.approx(0.57735, abs=5e-6)
    with pytest.raises(InputError, match="no gap"):
        _ = GateSet(pair).r_gamma


def test_h_and_s_have_the_reference_third_eigenvalue():
    assert abs(GateSet([H, S]).spectrum[2]) == pytest.approx(0.7607, abs=5e-5)


def test_the_r_matrix_has_pygstis_spectrum_which_holds_that_of_l():
    from pygsti.tools import group, rbtheory

    gates = spoilt([turn(X, np.pi / 2), turn(Y, np.pi / 2)], 0.01, [1, 3])
    # Its R_matrix fails on its own models, whose operations are no longer plain arrays.
    model = SimpleNamespace(dim=4, operations=dict(zip(("Gx", "Gy"), gates.noisy, strict=True)))
    cliffords = group.MatrixGroup([transfer_matrix(gate) for gate in CLIFFORDS], list(range(24)))
    names = {clifford_index(turn(axis, np.pi / 2)): name for axis, name in ((X, "Gx"), (Y, "Gy"))}
    theirs = np.linalg.eigvals(rbtheory.R_matrix(model, cliffords, names, {"Gx": 1, "Gy": 3}))
    ours = np.linalg.eigvals(r_matrix(gates))
    assert np.sort(abs(ours)) == pytest.approx(np.sort(abs(theirs)), abs=1e-7)
    assert abs(gates.spectrum[:, None] - theirs).min(axis=1).max() < 1e-7


TWO_QUBIT_LAYERS = [CZ, *(np.kron(a, b) for a, b in product((H, S), repeat=2))]


@pytest.mark.parametrize("unitaries", [[H, S, X], TWO_QUBIT_LAYERS])
def test_in_its_gauge_the_mean_infidelity_is_r_gamma(unitaries):
    gates = spoilt(unitaries, 0.01, np.arange(len(unitaries)) + 1)
    assert gates.infidelity(gates.gauge()) == pytest.approx(gates.r_gamma, rel=1e-9)
    assert gates.infidelity() != pytest.approx(gates.r_gamma, rel=1e-3)
    assert abs(gates.gauge() - np.eye(len(gates.gauge()))).max() < 0.3


def test_r_gamma_is_the_same_in_every_gauge():
    gates, change = spoilt([H, S], 0.01), transfer_matrix(turn(X + Z, 0.2))
    moved = GateSet([H, S], change @ gates.noisy @ change.T)
    assert moved.r_gamma == pytest.approx(gates.r_gamma)
    assert moved.infidelity() > 1.5 * gates.infidelity()


def test_global_depolarizing_decays_exactly_as_the_closed_form():
    noisy = [np.diag([1, 0.9, 0.9, 0.9]) @ transfer_matrix(gate) for gate in (H, S)]
    depths = np.array([0, 1, 5, 30])
    assert exact_decay(GateSet([H, S], noisy), depths) == pytest.approx(0.5 + 0.5 * 0.9**depths)


def test_the_exact_decay_is_the_mean_over_all_circuits_of_a_group_that_is_not_clifford():
    golden = (1 + np.sqrt(5)) / 2
    fifth = turn((Y + golden * Z) / np.hypot(1, golden), 2 * np.pi / 5)
    gates = spoilt([fifth, turn((X + Y + Z) / np.sqrt(3), 2 * np.pi / 3)], 0.05, [2, 1])
    group = [np.eye(4)]
    for element in group:
        group += [m for m in gates.ideal @ element if not np.isclose(group, m).all((1, 2)).any()]
    state, effect = np.array([1, 0.1, 0, 0.9]), np.array([1.02, 0, 0.1, 0.9])

    def ends(element):
        return np.diag([1, 0.9, 0.8 + 0.1 * element[1, 2], 0.95]) @ element

    total = 0.0
    for first, picks in product(group, product(range(2), repeat=3)):
        ideal, vector = first, ends(first) @ state
        for k in picks:
            ideal, vector = gates.ideal[k] @ ideal, gates.weights[k] * gates.noisy[k] @ vector
        total += effect @ ends(ideal.T) @ vector / 2 / len(group)
    assert len(group) == 60
    assert exact_decay(gates, [3], ends=ends, state=state, effect=effect) == pytest.approx([total])


def test_a_device_and_a_noise_file_give_the_same_gate_set_as_the_matrices():
    noise = Noise(gates={"sx": {"rotation": {"X": 0.1}}, "sy": {"rotation": {"Y": 0.1}}})
    device = make_device(1, one_qubit_gates=["sx", "sy"])
    gates = layer_gates(device, Experiment(one_qubit_gates=["sx", "sy"]), noise)
    assert np.allclose(gates.l_matrix, quarter_turns(0.1).l_matrix)


def test_the_first_listed_qubit_is_the_left_factor():
    device = make_device(2, two_qubit_gate="cx")
    layers = Experiment(qubits="Q1,Q0", layers="list", layer_list=[{"gates": {"Q0-Q1": "cx"}}])
    gates = layer_gates(device, layers, Noise(gates={"cx": {"Q0-Q1": {"rotation": {"YI": 0.3}}}}))
    cnot = np.eye(4)[[0, 3, 2, 1]]
    assert np.allclose(gates.noisy[0], transfer_matrix(np.kron(I2, turn(Y, 0.3)) @ cnot))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GateSet([]), "unitaries: expected 2 × 2 or 4 × 4"),
        (lambda: GateSet([np.eye(8)]), "unitaries: expected"),
        (lambda: GateSet([H, CZ]), "unitaries: expected"),
        (lambda: GateSet([2 * H]), "not unitary"),
        (lambda: GateSet([H], [H]), "noisy: expected 4 × 4"),
        (lambda: GateSet([H], [2 * np.eye(4)]), "first row"),
        (lambda: GateSet([H], [np.full((4, 4), np.nan)]), "finite"),
        (lambda: GateSet([H, S], weights=[1]), "as many"),
        (lambda: GateSet([H, S], weights=[1, -1]), "negative"),
        (lambda: GateSet([H, S]).infidelity(np.zeros((4, 4))), "no inverse"),
        (lambda: exact_decay(GateSet([H, S]), [-1]), "not negative"),
        (lambda: exact_decay(GateSet([CZ]), [1]), "one qubit"),
        (lambda: exact_decay(GateSet([H, turn(Z, np.pi / 4)]), [1]), "more than 240"),
        (lambda: layer_gates(make_device(3)), "one or two qubits"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
