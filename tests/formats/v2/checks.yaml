format_version: 2
device: device.yaml
backend: stabilizer
out: checks
checks:
  - {name: edges, qubits: every-edge, max_r: 1%, min_B: {Q0-Q1: 0.6}}
