"""Gathers the commands, and turns errors into messages and exit codes."""

import importlib
import logging
import pkgutil
import sys
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

from drb_ctrl.cli import commands
from drb_ctrl.cli.terminal import NoticeHandler, say
from drb_schemas.errors import DrbError, InputError


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"drb-ctrl {version('drb-ctrl')}")
        raise typer.Exit


def _root(
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Direct randomized benchmarking of quantum processors. Start with: drb demo"""


def build_app() -> typer.Typer:
    """The application, with every command."""
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for module in pkgutil.iter_modules(commands.__path__, f"{commands.__name__}."):
        app.add_typer(importlib.import_module(module.name).app)
    return app


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run `drb` and exit: with 0 on success, 2 for bad input and 1 for any other failure.

    `drb check` has exit codes of its own.
    """
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    handler = NoticeHandler()
    loggers = [logging.getLogger(package) for package in ("drb_ctrl", "drb_adapters")]
    for logger in loggers:
        logger.addHandler(handler)
        logger.setLevel(logging.INFO)
    try:
        build_app()(arguments, prog_name="drb")
    except (DrbError, OSError) as error:
        say(f"Error: {error}", "red")
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        for logger in loggers:
            logger.removeHandler(handler)
    sys.exit(0)
