"""A run and its predicted error share the simulator's noise, so both are held to closed forms."""

from math import cos, exp, tau

import pytest

import drb_ctrl
from drb_adapters.simulators.dense import DenseBackend
from drb_adapters.simulators.stabilizer import StabilizerBackend
from drb_ctrl.theory import layer_infidelities

# Half of the layers are one CZ, the others a Clifford on each qubit, and all last as long.
SECONDS = 100e-9
CLIFFORDS = [f"c{k}" for k in range(24)]
DEVICE = {
    "qubits": 2,
    "edges": "line",
    "one_qubit_gates": CLIFFORDS,
    "two_qubit_gate": "cz",
    "durations": dict.fromkeys([*CLIFFORDS, "cz"], SECONDS),
}
EXPERIMENT = drb_ctrl.Experiment(density=0.5, depths=[0, 30, 80], circuits=20, seed=1)

RELAXED = (1 + 2 * exp(-SECONDS / 10e-6) + exp(-SECONDS / 20e-6)) / 4
CASES = {
    "two-qubit depolarizing": ({"gates": {"cz": 0.02}}, 0.02 / 2),
    "one-qubit depolarizing": ({"gates": dict.fromkeys(CLIFFORDS, 0.01)}, (1 - 0.99**2) / 2),
    "pauli": ({"gates": {"cz": {"pauli": {"ZI": 0.015, "XY": 0.01}}}}, 0.025 / 2),
    "step": ({"step": 0.005}, 1 - 0.995**2),
    "global": ({"global_depolarizing": 0.01}, 0.01 * 15 / 16),
    "generator": ({"step": {"stochastic": {"Y": 0.005}}}, 1 - ((1 + exp(-0.01)) / 2) ** 2),
    "relaxation": ({"t1": 20e-6, "t2": 10e-6}, 1 - RELAXED**2),
    "crosstalk": ({"crosstalk": [{"gate": "cz", "qubits": ["Q1"], "error": 0.02}]}, 0.02 / 2),
    "rotation": ({"step": {"rotation": {"X": 0.15}}, "twirl": True}, 1 - cos(0.15 / 2) ** 4),
    "zz": ({"zz": 4e5, "twirl": True}, 3 / 8 * (1 - cos(tau * 4e5 * SECONDS))),
}


def measured(device, noise, folder):
    kind = StabilizerBackend if noise is None or noise.twirl else DenseBackend
    backend = kind(device, drb_ctrl.BackendSettings(seed=1), noise=noise)
    result = drb_ctrl.run(device, folder, EXPERIMENT, shots=500, backend=backend, report=False)
    return result.groups[0]


def assert_both_give(expected, device, noise, folder):
    assert layer_infidelities(device, EXPERIMENT, noise) == pytest.approx([expected], rel=1e-9)
    assert measured(device, noise, folder).r == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize("case", CASES)
def test_the_true_error_and_the_measured_one_are_the_closed_form(case, tmp_path):
    noise, expected = CASES[case]
    assert_both_give(expected, drb_ctrl.Device(**DEVICE), drb_ctrl.Noise(**noise), tmp_path)


def test_a_devices_own_rates_include_the_relaxation_during_their_gates(tmp_path):
    device = drb_ctrl.Device(**DEVICE, errors={"gates": {"cz": 0.01}, "t1": 20e-6, "t2": 10e-6})
    assert_both_give((0.01 + 1 - RELAXED**2) / 2, device, None, tmp_path)


@pytest.mark.parametrize("source", ["readout", "preparation"])
def test_flipped_bits_lower_the_planned_intercept_by_the_closed_form(source):
    plan = drb_ctrl.plan(
        drb_ctrl.Device(**DEVICE), EXPERIMENT, noise=drb_ctrl.Noise(**{source: 0.05})
    )
    assert plan.groups[0].s0 == pytest.approx(0.95**2, abs=0.005)
