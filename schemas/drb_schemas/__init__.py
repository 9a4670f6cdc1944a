"""Frozen pydantic models for every file and message of drb-ctrl."""
