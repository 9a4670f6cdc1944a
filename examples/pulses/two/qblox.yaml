# For a real Cluster, replace "dummy" with its "address".
dummy: true
modules: {2: qcm-rf, 4: qcm, 6: qrm-rf}
ports:
  Q0.drive: {slot: 2, output: 0, lo: 4.73 GHz}
  Q1.drive: {slot: 2, output: 1, lo: 5.13 GHz}
  Q0-Q1.flux: {slot: 4, output: 0}
  feedline: {slot: 6, lo: 6.98 GHz, attenuation_db: 20}
