# Depolarizing errors and a symmetric readout, for any device with cz and sx.
gates: {cz: 0.005, sx: 0.0002}
step: 0.001
readout: 0.01
