# No noise, so that every shot must give the target of its own circuit.
readout: 0
