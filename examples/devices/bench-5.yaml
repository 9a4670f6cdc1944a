# Five transmons in a line, with made-up but typical error rates.
name: bench-5
qubits: [Q0, Q1, Q2, Q3, Q4]
edges: [[Q0, Q1], [Q1, Q2], [Q2, Q3], [Q3, Q4]]
one_qubit_gates: [rz, sx, x]
two_qubit_gate: cz
errors:
  gates:
    cz: {default: 0.5%, Q2-Q3: 0.8%}
    sx: 0.03%
    x: 0.03%
  readout: 1%
durations: {sx: 32 ns, x: 32 ns, cz: 64 ns, measure: 1 us, reset: 250 us}
