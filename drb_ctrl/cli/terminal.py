"""The two streams: answers on standard output, and everything else on standard error."""

import logging
from functools import cache
from typing import TYPE_CHECKING

import typer

from drb_schemas.errors import as_flags

if TYPE_CHECKING:
    from pydantic import BaseModel
    from rich.console import Console


@cache
def console(*, stderr: bool) -> "Console":
    """A stream's console. Markup is off, so that users' text stays text."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def say(message: str, style: str | None = None) -> None:
    """A line of progress or a notice, on standard error."""
    console(stderr=True).print(as_flags(message), style=style, soft_wrap=True)


def print_json(document: "BaseModel") -> None:
    """One JSON document on standard output."""
    typer.echo(document.model_dump_json(indent=1, by_alias=True, ensure_ascii=True))


class NoticeHandler(logging.Handler):
    """Shows the library's log on standard error, above any progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage(), "yellow" if record.levelno >= logging.WARNING else None)
