"""A program as each of the two parsers reads it."""

import pytest

from drb_adapters.program import Instruction
from drb_adapters.qasm import ProgramLimits, general
from drb_adapters.qasm.checks import assemble, check_instruction
from drb_adapters.qasm.flat import FlatReader
from drb_schemas.gates import same_up_to_phase


def by_fast_reader(device, text):
    return assemble(device, FlatReader(device, ProgramLimits()).read(text))


def by_qiskit(device, text):
    listing = general.read(text, ProgramLimits())
    for statement in listing.statements:
        if isinstance(statement, Instruction):
            check_instruction(device, statement)
    return assemble(device, listing)


def assert_same(first, second, text=""):
    assert first.measured == second.measured, text
    for a, b in zip(first, second, strict=True):
        assert (a.name, a.qubits) == (b.name, b.qubits), text
        assert a.parameters == pytest.approx(b.parameters, rel=1e-12, abs=1e-18), text
        assert a.matrix is b.matrix or same_up_to_phase(a.matrix, b.matrix), text
