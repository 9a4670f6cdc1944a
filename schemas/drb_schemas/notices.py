"""Warnings and intervals, which every part of a result shares."""

from drb_schemas.base import Model

Interval = tuple[float, float]
"""A 95 % interval."""


class Notice(Model):
    """A named warning, with advice."""

    code: str
    message: str
