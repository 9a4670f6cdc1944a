"""Calibration checks: verdicts against limits, their history, and what watches them."""
