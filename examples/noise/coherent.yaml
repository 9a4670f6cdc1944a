# Miscalibrated gates, relaxation and crosstalk on bench-5, for --backend dense.
gates:
  sx: {rotation: {X: 1 deg}}
  x: {rotation: {X: 2 deg}}
  cz:
    default: 0.4%
    Q1-Q2: {depolarizing: 0.4%, rotation: {ZZ: 0.08}}
t1: {default: 80 us, Q2: 35 us}
t2: 60 us
zz: 20 kHz
crosstalk:
  - {gate: cz, site: Q0-Q1, qubits: [Q2], error: {rotation: {Z: 0.05}}}
preparation: 0.5%
readout: {zero_as_one: 0.5%, one_as_zero: 2%}
