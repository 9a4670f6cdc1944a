# What the simulated bench-5 really does. Raise an edge to 2% to see a check fail.
gates:
  cz: {default: 0.5%, Q2-Q3: 0.8%}
  sx: 0.03%
  x: 0.03%
readout: 1%
