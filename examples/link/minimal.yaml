# The chip of minimal_controller.py.
name: minimal
qubits: 3
edges: line
one_qubit_gates: [rz, sx, x]
two_qubit_gate: cz
