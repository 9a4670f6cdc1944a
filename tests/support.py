"""Devices to test on, and readings of our OpenQASM that share no code with the product."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import rustworkx
import stim

from drb_schemas.base import parse
from drb_schemas.device import Device

ROOT = Path(__file__).parents[1]


def make_device(qubits=4, edges="line", **fields):
    """A device with rz, sx, x and cz unless told otherwise; edges may be pairs of numbers."""
    if not isinstance(edges, str):
        edges = [[f"Q{q}" if isinstance(q, int) else q for q in edge] for edge in edges]
    usual = {"one_qubit_gates": ["rz", "sx", "x"], "two_qubit_gate": "cz"}
    return parse(Device, usual | {"qubits": qubits, "edges": edges} | fields, "test device")


def grid_edges(rows, columns):
    return list(rustworkx.generators.grid_graph(rows, columns).edge_list())


def statements(qasm):
    """Each gate, delay and barrier as (call, hardware indices)."""
    return [
        (call, tuple(map(int, re.findall(r"\d+", operands))))
        for call, operands in re.findall(r"^(?!c\[|qubit)(.+?) ((?:\$|q\[).*);$", qasm, re.M)
    ]


def steps(qasm):
    """The statements between barriers: the preparation, each step of the core, the measurement."""
    found = [[]]
    for call, qubits in statements(qasm):
        if call == "barrier":
            found.append([])
        else:
            found[-1].append((call, qubits))
    return found


def measured(qasm):
    """The hardware index that each bit reads."""
    reads = dict(re.findall(r"^c\[(\d+)\] = measure \D+(\d+)", qasm, re.M))
    return [int(reads[str(k)]) for k in range(len(reads))]


@cache
def qiskit_matrix(definitions, call, width):
    """A gate's unitary as Qiskit reads it, with the first qubit as the left factor."""
    import qiskit_qasm3_import
    from qiskit.quantum_info import Operator

    operands = ", ".join(f"q[{k}]" for k in range(width))
    text = (
        f'OPENQASM 3.0; include "stdgates.inc"; {definitions} qubit[{width}] q; {call} {operands};'
    )
    return Operator(qiskit_qasm3_import.parse(text)).reverse_qargs().data


@cache
def stim_gate(definitions, call, width):
    matrix = qiskit_matrix(definitions, call, width)
    circuit = stim.Tableau.from_unitary_matrix(matrix, endian="big").to_circuit()
    return re.sub(r"\b([01])\b", r"{\1}", str(circuit))


def stim_circuit(qasm, step_error=0.0):
    """The program for stim, with each gate's meaning taken from Qiskit."""
    defined = dict(re.findall(r"^gate (\w+)(.*)$", qasm, re.M))
    position = {qubit: k for k, qubit in enumerate(measured(qasm))}
    lines = []
    for call, qubits in statements(qasm):
        targets = [position[qubit] for qubit in qubits]
        if call == "barrier":
            lines.append(f"DEPOLARIZE1({step_error}) {' '.join(map(str, targets))}")
        elif not call.startswith("delay"):
            needed = [name for name in defined if name == call or not re.fullmatch(r"c\d+", name)]
            definitions = "".join(f"gate {name}{defined[name]}" for name in needed)
            lines.append(stim_gate(definitions, call, len(qubits)).format(*targets))
    return stim.Circuit("\n".join([*lines, f"M {' '.join(map(str, position.values()))}"]))


def stim_bits(qasm, shots=8, step_error=0.0, seed=1):
    sampler = stim_circuit(qasm, step_error).compile_sampler(seed=seed)
    return sampler.sample(shots).astype(np.uint8)


def qiskit_probability(qasm, bits):
    """The chance of a bit string, with the whole program read and simulated by Qiskit."""
    import qiskit_qasm3_import
    from qiskit.quantum_info import Statevector

    circuit = qiskit_qasm3_import.parse(qasm)
    reads = {
        circuit.find_bit(item.clbits[0]).index: circuit.find_bit(item.qubits[0]).index
        for item in circuit.data
        if item.name == "measure"
    }
    state = Statevector(circuit.remove_final_measurements(inplace=False))
    return state.probabilities([reads[k] for k in range(len(reads))])[int(bits[::-1], 2)]
