format_version: 1
device: device.yaml
controller: tcp://127.0.0.1:5555
key: lab.key_secret
controller_key: rack.key
wait: 5m
timeout: 20m
out: checks
metrics: drb.prom
on_change: [python, tell.py]
retention: 30d
keep_runs: 10
checks:
  - {name: qubits, qubits: every-qubit, max_r: 0.1%, shots: 64}
  - name: edges
    qubits: every-edge
    max_r: {default: 1.5x, Q0-Q1: 0.02}
    design: {layers: two-step, density: 1, depths: [0, 8, 64], circuits: 10}
    max_time: 1m
    stop_early: false
  - {name: pairs, qubits: [[Q0, Q1], [Q1, Q2]], max_r: 0.01}
