# For a real Cluster, replace "dummy" with its "address".
dummy: true
modules: {2: qcm-rf, 3: qcm-rf, 4: qcm-rf, 5: qcm, 6: qrm-rf}
ports:
  Q0.drive: {slot: 2, output: 0, lo: 4.73 GHz}
  Q1.drive: {slot: 2, output: 1, lo: 5.13 GHz}
  Q2.drive: {slot: 3, output: 0, lo: 4.76 GHz}
  Q3.drive: {slot: 3, output: 1, lo: 5.37 GHz}
  Q4.drive: {slot: 4, output: 0, lo: 4.79 GHz}
  Q0-Q1.flux: {slot: 5, output: 0}
  Q1-Q2.flux: {slot: 5, output: 1}
  Q2-Q3.flux: {slot: 5, output: 2}
  Q3-Q4.flux: {slot: 5, output: 3}
  feedline: {slot: 6, lo: 7.21 GHz, attenuation_db: 20}
