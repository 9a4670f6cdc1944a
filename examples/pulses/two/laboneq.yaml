# For real instruments, replace "emulate" with the data server's "address", and give your serials.
emulate: true
instruments:
  qc: {type: shfqc, serial: dev12001, options: SHFQC/QC6CH}
  awg: {type: hdawg, serial: dev8001, options: HDAWG8/MF/ME/SKW/PC}
  hub: {type: pqsc, serial: dev10001}
ports:
  # Outputs 0 and 1, 2 and 3, and 4 and 5 each share a centre frequency.
  Q0.drive: {instrument: qc, output: 0, lo: 5 GHz, range: 0}
  Q1.drive: {instrument: qc, output: 1, lo: 5 GHz, range: 0}
  Q0-Q1.flux: {instrument: awg, output: 0, range: 1}
  feedline: {instrument: qc, lo: 7 GHz, range: -10, input_range: -10}
