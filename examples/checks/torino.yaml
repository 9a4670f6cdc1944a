# Every working edge of a 133-qubit chip, against the simulator. First run, in this folder:
#   drb device import qiskit:FakeTorino --out torino.json
device: torino.json
backend: stabilizer
keep_runs: 4
checks:
  - name: edges
    qubits: every-edge
    design: {layers: two-step, density: 1}
    max_r: 1.5x
