"""Stabilizer states and Cliffords to native gates."""
