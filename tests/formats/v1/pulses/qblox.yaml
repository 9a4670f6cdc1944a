format_version: 1
address: cluster.invalid
dummy: false
modules: {2: qcm, 4: qcm-rf, 6: qrm-rf}
ports:
  xy0: {slot: 2, output: 2, lo: 4.75 GHz, mixer_sign: -1, mixer_gain_ratio: 1.02, mixer_phase: 0.01}
  xy1: {slot: 4, output: 1, lo: 5.2 GHz, attenuation_db: 10}
  z: {slot: 2, output: 0, delay: 12 ns}
  feed: {slot: 6, lo: 7 GHz}
