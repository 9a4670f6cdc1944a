format_version: 1
sample_rate: 1 GHz
grid: 8 ns
reset_delay: 100 us
ports:
  xy0: {kind: drive, site: Q0, max_amplitude: 80%}
  xy1: {kind: drive, site: Q1}
  z: {kind: flux, site: Q0-Q1}
  feed: {kind: readout}
frames:
  d0: {port: xy0, frequency: 4.85 GHz}
  d1: {port: xy1, frequency: 5.25 GHz, follows: {Q1: 1}}
  z: {port: z}
  m0: {port: feed, frequency: 7.05 GHz}
gates:
  sx:
    Q0:
      pulses: [{frame: d0, envelope: {shape: drag, duration: 32 ns, sigma: 8 ns, amplitude: 0.2, beta: 0.3 ns}}]
    Q1:
      pulses: [{frame: d1, start: 8 ns, phase: pi/2, envelope: {shape: gaussian, duration: 16 ns, sigma: 4 ns, amplitude: 0.4}}]
      duration: 32 ns
  x:
    Q0:
      pulses: [{frame: d0, envelope: {shape: sampled, i: [0, 0.1, 0.2, 0.3, 0.3, 0.2, 0.1, 0], q: [0, 0, 0, 0.1, 0, 0, 0, 0]}}]
  cz:
    Q0-Q1:
      pulses: [{frame: z, envelope: {shape: flat_top, duration: 56 ns, rise: 10 ns, amplitude: 0.7}}]
      phase_corrections: {Q0: -0.25, Q1: 0.75}
readout:
  Q0: {frame: m0, envelope: {shape: square, duration: 1 us, amplitude: 0.1}, delay: 200 ns, integration: 960 ns, rotation: pi/2, threshold: 0.01}
