format_version: 1
name: every key
qubits: [left, middle, right, far]
edges: [[left, middle], [right, middle], [right, far]]
directed: true
one_qubit_gates: [rz, sx, flip]
two_qubit_gate: ecr
edge_gates: {right-far: zx}
custom_gates:
  flip: {matrix: [[0, 1], [1, 0]]}
  zx: {steps: [h b, "rzz(pi/2) a, b", h b]}
indices: {left: 5, middle: 2, right: 11, far: 27}
exclusive_edges: [[[left, middle], [right, far]]]
errors:
  gates: {ecr: {default: 0.5%, right-middle: 0.008}, zx: 1e-2, sx: 0.0003}
  readout: {default: 1%, far: 2%}
  t1: 250 us
  t2: {default: 180 us, left: 90 us}
durations: {sx: 56 ns, ecr: 480 ns, measure: 1.2 us, reset: 250 us}
