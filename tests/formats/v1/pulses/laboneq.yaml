format_version: 1
address: server.invalid
server_port: 8005
emulate: false
instruments:
  qc: {type: shfqc, serial: dev12001, options: SHFQC/QC6CH, reference_clock: external}
  awg: {type: hdawg, serial: dev8001}
  hub: {type: pqsc, serial: dev10001}
ports:
  xy0: {instrument: qc, output: 2, lo: 4.8 GHz, range: 5, mixer_sign: -1}
  z: {instrument: awg, output: 3, range: 1, delay: 12 ns}
  feed: {instrument: qc, lo: 7 GHz, range: -10, input_range: -20}
