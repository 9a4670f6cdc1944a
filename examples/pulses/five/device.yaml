# Five transmons in a line. The error rates are rough, and serve only to choose depths.
name: transmons-5
qubits: [Q0, Q1, Q2, Q3, Q4]
edges: line
one_qubit_gates: [rz, sx, x]
two_qubit_gate: cz
errors:
  gates: {cz: 0.3%, sx: 0.08%, x: 0.08%}
  readout: 1%
durations: {sx: 32 ns, x: 32 ns, cz: 56 ns, measure: 1.2 us, reset: 250 us}
