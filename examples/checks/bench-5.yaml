# Checks of bench-5 against the simulator. For a real rack, replace "noise" with
# "controller: tcp://127.0.0.1:5555".
device: ../devices/bench-5.yaml
noise: noise.yaml
retention: 90d
checks:
  - name: qubits
    qubits: every-qubit
    max_r: 0.1%
  - name: edges
    qubits: every-edge
    design: {layers: two-step, density: 1}   # a CZ in every layer
    max_r: {default: 1%, Q2-Q3: 1.5%}
  - name: chip
    qubits: all
    max_r: 2x   # twice what the device file's error rates predict
    max_time: 30s
