"""One noise model written twice: as our noise file, and with Qiskit's own classes for Aer."""

import numpy as np
import qiskit_qasm3_import
from qiskit.circuit.library import RXGate, RZGate, RZXGate
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator
from qiskit_aer.noise import depolarizing_error, pauli_error, thermal_relaxation_error

from tests.support import measured

T1, T2, WAIT = 30e-6, 20e-6, 400e-9


def twin_noise(pair_gate):
    """For a line on which the two-qubit gate alone takes time, `WAIT`."""
    pair_error = {"rotation": {"ZX": 0.05}, "pauli": {"XI": 0.004, "YZ": 0.002}}
    return {
        "gates": {pair_gate: pair_error, "sx": {"rotation": {"X": 0.03}, "depolarizing": 0.002}},
        "step": {"Q1": {"hamiltonian": {"Z": 0.01}}},
        "preparation": 0.01,
        "readout": {"zero_as_one": 0.01, "one_as_zero": 0.04},
        "t1": T1,
        "t2": T2,
    }


def aer_probabilities(qasm):
    """Under `twin_noise`, from Aer's density matrix, with `c[0]` as the highest bit."""
    ideal = qiskit_qasm3_import.parse(qasm)
    circuit, clocks = ideal.copy_empty_like(), [0.0] * ideal.num_qubits
    relaxed = list(clocks)

    def meet(qubits):
        start = max(clocks[q] for q in qubits)
        for q in qubits:
            if start > relaxed[q]:
                circuit.append(thermal_relaxation_error(T1, T2, start - relaxed[q]), [q])
            clocks[q] = relaxed[q] = start

    for q in range(ideal.num_qubits):
        circuit.append(pauli_error([("X", 0.01), ("I", 0.99)]), [q])
    for item in ideal.data:
        qubits = [ideal.find_bit(qubit).index for qubit in item.qubits]
        if item.name == "delay":
            clocks[qubits[0]] += item.params[0] * 1e-9
        elif item.name == "barrier":
            meet(qubits)
            circuit.append(RZGate(0.02), [1])
        elif item.name != "measure":
            meet(qubits)
            circuit.unitary(Operator(item.operation), qubits)
            if item.name == "sx":
                circuit.append(RXGate(0.03), qubits)
                circuit.append(depolarizing_error(0.002 * 4 / 3, 1), qubits)
            elif len(qubits) == 2:
                circuit.append(RZXGate(0.05), qubits)
                # Qiskit writes the first qubit's letter last.
                circuit.append(pauli_error([("IX", 0.004), ("ZY", 0.002), ("II", 0.994)]), qubits)
                for q in qubits:
                    clocks[q] += WAIT
    meet(range(ideal.num_qubits))
    reads = measured(qasm)
    circuit.save_probabilities(reads[::-1])
    chances = AerSimulator(method="density_matrix").run(circuit, shots=1).result().data()
    confusion = np.ones((1, 1))
    for _ in reads:
        confusion = np.kron(confusion, [[0.99, 0.04], [0.01, 0.96]])
    return confusion @ chances["probabilities"]
