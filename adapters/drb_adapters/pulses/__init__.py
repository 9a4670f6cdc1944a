"""From gates to a timed schedule of pulses, and from there to OpenPulse or a picture."""
