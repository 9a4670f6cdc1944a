format_version: 2
address: server.invalid
instruments:
  awg: {type: hdawg, serial: dev8001}
ports:
  z:
    instrument: awg
    voltage_offset: -0.21
    precompensation:
      exponentials: [{time_constant: 200 ns, amplitude: 0.03}]
      high_pass: 20 us
      bounce: {delay: 10 ns, amplitude: -0.02}
      fir: [0.9, 0.1]
