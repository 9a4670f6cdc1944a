"""Benchmarks and examples may use the tests' helpers, and never the other way round."""

import ast

from tests.support import ROOT

# A test of a benchmark or an example is listed here, with the package that it tests.
SUBJECTS = {"tests/ctrl/theory/test_paper.py": "examples.paper"}


def imported_names(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_tests_import_benchmarks_and_examples_only_to_test_them():
    found = {
        (path.relative_to(ROOT).as_posix(), ".".join(name.split(".")[:2]))
        for folder in ("tests", "hil_tests")
        for path in (ROOT / folder).rglob("*.py")
        for name in imported_names(path.read_text("utf-8"))
        if name.split(".")[0] in ("benchmarks", "examples")
    }
    assert found == set(SUBJECTS.items())
