# A 4 × 5 grid of tunable transmons, numbered row by row, with made-up error rates.
name: grid-20
qubits: 20
edges: [
  [Q0, Q5], [Q0, Q1], [Q1, Q6], [Q1, Q2], [Q2, Q7], [Q2, Q3], [Q3, Q8],
  [Q3, Q4], [Q4, Q9], [Q5, Q10], [Q5, Q6], [Q6, Q11], [Q6, Q7], [Q7, Q12],
  [Q7, Q8], [Q8, Q13], [Q8, Q9], [Q9, Q14], [Q10, Q15], [Q10, Q11], [Q11, Q16],
  [Q11, Q12], [Q12, Q17], [Q12, Q13], [Q13, Q18], [Q13, Q14], [Q14, Q19], [Q15, Q16],
  [Q16, Q17], [Q17, Q18], [Q18, Q19]]
one_qubit_gates: [rz, sx, x]
two_qubit_gate: cz
errors:
  gates: {cz: 0.5%, sx: 0.02%, x: 0.02%}
  readout: 0.1%
durations: {sx: 24 ns, x: 24 ns, cz: 40 ns, measure: 600 ns, reset: 200 us}
