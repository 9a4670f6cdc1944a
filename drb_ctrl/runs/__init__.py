"""Runs: rastering circuits through a controller, into a journal that survives anything."""
