"""Library messages name settings as Python spells them, and the command line shows its flags."""

import ast
import re

import typer.main

from drb_ctrl.cli.app import build_app
from drb_schemas.errors import as_flags
from tests.support import ROOT

WRITERS_OF_FLAGS = (ROOT / "drb_ctrl/cli", ROOT / "schemas/drb_schemas/errors.py")
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*")


def library_strings():
    """Every string outside the command line, with its place; docstrings are no messages."""
    for package in ("drb_ctrl", "adapters/drb_adapters", "schemas/drb_schemas"):
        for path in (ROOT / package).rglob("*.py"):
            if not any(map(path.is_relative_to, WRITERS_OF_FLAGS)):
                for line, text in strings_in(path.read_text("utf-8")):
                    yield f"{path.relative_to(ROOT)}:{line}", text


def strings_in(source):
    """An f-string counts as one string, with X for each value."""
    nodes = list(ast.walk(ast.parse(source)))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        if isinstance(node, ast.JoinedStr):
            parts = (part.value if isinstance(part, ast.Constant) else "X" for part in node.values)
            yield node.lineno, "".join(parts)
        elif isinstance(node, ast.Constant) and node not in docstrings:
            yield node.lineno, str(node.value)


def flags_of(command):
    for parameter in command.params:
        yield from parameter.opts + parameter.secondary_opts
    for subcommand in getattr(command, "commands", {}).values():
        yield from flags_of(subcommand)


def test_no_library_message_quotes_a_flag():
    assert [place for place, text in library_strings() if FLAG.search(text)] == []


def test_every_setting_that_a_message_names_is_shown_as_a_flag_that_exists():
    shown = {
        flag: place for place, text in library_strings() for flag in FLAG.findall(as_flags(text))
    }
    existing = set(flags_of(typer.main.get_command(build_app())))
    assert "--num-qubits" in shown
    assert {flag: place for flag, place in shown.items() if flag not in existing} == {}
