# On bench-5, one edge triples its error after 30 s, and the readout follows the air conditioning.
gates: {cz: 0.5%, sx: 0.03%, x: 0.03%}
readout: 1%
drift:
  - {shape: step, size: 200%, start: 30 s, source: cz, site: Q0-Q1}
  - {shape: sine, size: 30%, period: 10 min, source: readout}
