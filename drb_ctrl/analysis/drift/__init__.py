"""Tests of whether the device changed while it was measured.

On a steady device the shots of one circuit are exchangeable. Every test but one conditions on
each circuit's total and asks whether its failures bunch in time, so the order of the circuits,
their scatter, gaps and batches have no bearing on false alarms.
"""
