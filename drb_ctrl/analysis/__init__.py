"""From scored shots to decay fits, drift tests and the decision to stop."""
