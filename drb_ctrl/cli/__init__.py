"""The `drb` command."""

from drb_ctrl.cli.app import main

__all__ = ["main"]
