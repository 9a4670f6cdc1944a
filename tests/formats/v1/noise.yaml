format_version: 1
gates:
  x: 0.001
  cz: {default: 0.005, Q1-Q2: {depolarizing: 0.002, pauli: {ZI: 0.003}, rotation: {ZZ: 0.02}}}
  sx:
    hamiltonian: {X: 0.01}
    stochastic: {X: 0.002, Y: 0.002}
    correlation: {X-Y: 0.001}
    active: {X-Y: -0.001}
step: {Q0: 0.001}
global_depolarizing: 0.004
preparation: 0.005
readout: {default: 0.01, Q2: {zero_as_one: 0.02, one_as_zero: 0.03}}
t1: 50 us
t2: {Q1: 40 us}
zz: {Q0-Q1: 20 kHz}
crosstalk:
  - {gate: cz, site: Q0-Q1, qubits: [Q2], error: 0.006}
drift:
  - {shape: step, size: 0.5, start: 10 s, source: cz, site: Q1-Q2}
  - {shape: ramp, size: 0.4, period: 20 s, source: gates}
  - {shape: sine, size: 0.3, period: 30 s, source: readout}
  - {shape: telegraph, size: 0.2, period: 40 s, site: Q0}
  - {shape: 1/f, size: 0.1, period: 50 s}
scope: core
split_steps: true
twirl: true
unphysical: true
