"""An error map as a table, as the simulator's noise, and as a device's error rates."""
