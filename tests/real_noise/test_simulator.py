"""The tests' own simulator, against Qiskit and its closed forms."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import drb_ctrl
from drb_adapters.qasm import Reader
from drb_ctrl.circuits.builder import Builder, CircuitKey
from drb_schemas.experiment import Experiment
from tests.real_noise import Layer, Noise, RealChip, device_for, measure, noise_of
from tests.real_noise.outcomes import chances, encode, normal_conditions
from tests.support import statements


def built(qubits, depth, count, **settings):
    builder = Builder(device_for(qubits), Experiment(seed=5, **settings))
    reader = Reader(builder.device)
    for number in range(count):
        row, text = builder.build(CircuitKey("main", depth, number))
        yield row, text, encode(reader.read(text))


def test_coherent_errors_give_qiskits_chances():
    noise = Noise(detuning=0.05, amplitude=0.03, zz=0.2)
    ((_, text, codes),) = built(2, 20, 1)
    circuit = QuantumCircuit(2)
    for call, qubits in statements(text):
        if call in ("sx", "x"):
            circuit.rx(np.pi / (2 if call == "sx" else 1) * 1.03, qubits[0])
        elif call == "cz":
            circuit.cz(0, 1)
            circuit.rzz(0.2, 0, 1)
        elif call == "barrier":
            circuit.rz(0.05, [0, 1])
        elif call.startswith("rz"):
            circuit.rz(eval(call[2:], {"pi": np.pi}), qubits[0])
    expected = Statevector(circuit).probabilities([1, 0])
    assert chances(noise, 2, codes)[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("qubits", "layers"), [(1, "edge-grab"), (2, "edge-grab"), (2, "two-step")]
)
def test_the_closed_forms_are_the_first_slopes_of_real_circuits(qubits, layers):
    layer, r, depth = Layer(qubits, two_step=layers == "two-step"), 1e-5, 150
    circuits = list(built(qubits, depth, 300, layers=layers))
    conditions = normal_conditions(np.random.default_rng(0), 20_000)
    for kind in ("plain", "slow dephasing, all", "slow amplitude", "coherent", "T1", "mains"):
        noise = noise_of(kind, r, layer)
        own = conditions if noise.angles == "gaussian" else slice(None)
        kept = [chances(noise, qubits, c)[own, int(row.target, 2)].mean() for row, _, c in circuits]
        errors = (1 - np.array(kept)) * (1 + 0.5**qubits) / depth
        # The two ends add the error of a few layers.
        margin = 3 * errors.std() / np.sqrt(len(errors)) + 0.05 * r
        assert errors.mean() == pytest.approx(r, abs=margin), kind


def test_a_leaked_qubit_reads_as_one():
    ((_, _, codes),) = built(1, 50, 1, target="zeros")
    assert chances(Noise(leakage=0.01), 1, codes)[0, 0] == pytest.approx(0.99**51)


def test_a_check_stops_at_the_look_that_settles_it():
    run = measure("plain", 2, stop_when=lambda live: live.shots > 10 * 30 * 9)
    assert set(run.analyzer.shots_taken) == {16}


def test_it_serves_as_a_backend(tmp_path):
    device, layer = device_for(2), Layer(2)
    chip = RealChip(device, noise_of("plain", 0.01, layer), layer)
    experiment = Experiment(depths=[0, 30, 100], seed=1)
    result = drb_ctrl.run(device, tmp_path / "run", experiment, backend=chip, report=False)
    low, high = result.groups[0].r_interval
    assert low < chip.true_error == pytest.approx(0.01)
    assert high > 0.01
