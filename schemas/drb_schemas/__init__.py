"""Frozen pydantic models for every file and message of drb-ctrl."""

import logging

logging.getLogger(__name__).addHandler(logging.NullHandler())
