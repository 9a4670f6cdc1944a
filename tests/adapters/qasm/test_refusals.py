"""Programs that the device cannot play, and programs past the limits, on both parsers."""

import re
import sys

import pytest

from drb_adapters.qasm import ProgramLimits, Reader
from drb_schemas.errors import InputError
from tests.support import make_device

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
RZZ = "gate rzz(t) a, b { cx a, b; rz(t) b; cx a, b; }\n"
NOT_FLAT = "/* This sends a program to the general parser. */\n"
DEVICE = make_device(
    5,
    two_qubit_gate="cx",
    directed=True,
    edge_gates={"Q3-Q4": "rzz"},
    exclusive_edges=[[["Q0", "Q1"], ["Q2", "Q3"]]],
)

on_both_parsers = pytest.mark.parametrize("route", ["", NOT_FLAT], ids=["fast", "general"])


def whole(body):
    return f"{HEAD}bit[1] c;\n{body}\nc[0] = measure $0;\n"


def doubling(levels):
    gates = (f"gate g{k + 1} a {{ g{k} a; g{k} a; }}\n" for k in range(levels))
    return f"gate g0 a {{ x a; }}\n{''.join(gates)}g{levels} $0;"


@pytest.fixture(scope="module")
def reader():
    shared = Reader(DEVICE)
    yield shared
    shared.close()


@on_both_parsers
@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("h $0;", '"h" is not a native gate'),
        ("x $7;", "$7 is not a qubit of the device"),
        ("barrier $0, $7;", "$7 is not a qubit of the device"),
        ("cx $0, $2;", "$0 and $2 share no edge"),
        ("cx $1, $0;", "runs only from $0 to $1"),
        ("cx $3, $4;", 'the gate on $3, $4 is "rzz"'),
        (f"{RZZ}rzz(1.0) $3, $4;", "plays only rzz(pi/2)"),
        ("gate rzz(t) a, b { cx a, b; }\nrzz(pi/2) $3, $4;", "is not the device's"),
        ("delay[2s] $0;", "a delay lasts from 0 to 1 s"),
        ("rz(1e999) $0;", "not a finite number"),
        ("cx $0, $1;\ncx $2, $3;", "may not run together"),
        ("cx $0, $1;\nbarrier $0, $1;\nbarrier $2, $3;\ncx $2, $3;", "may not run together"),
        ("c[0] = measure $0;\nx $0;", "$0 is used after its measurement"),
        ("c[0] = measure $1;", "bit 0 is written twice"),
        ("rz(" + "(" * 17 + "1" + ")" * 17 + ") $0;", "limit of 16 levels of nesting"),
        (doubling(60), "limit of 1,000 gates in one definition"),
        (doubling(20).replace("a; g", "a; // g").replace("; // ", "; } // "), "levels of nesting"),
        ("qubit[1000000000] q;", "limit of 100,000"),
    ],
)
def test_a_program_is_refused_with_its_cause(reader, route, body, message):
    with pytest.raises(InputError, match=re.escape(message)):
        reader.read(route + whole(body))


@on_both_parsers
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "nothing is measured"),
        (f"{HEAD}x $0;\n", "nothing is measured"),
        (f"{HEAD}bit[2] c;\nc[1] = measure $0;\n", "bit 0 is never written"),
        (f"{HEAD}bit[1] c;\nc[0] = measure $9;\n", "$9 is not a qubit"),
    ],
)
def test_each_bit_must_read_a_qubit_of_the_device(reader, route, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        reader.read(route + text)


@on_both_parsers
@pytest.mark.parametrize("between", ["barrier $1, $2;", "cx $1, $2;"])
def test_rival_edges_pass_once_the_program_orders_them(reader, route, between):
    program = reader.read(route + whole(f"cx $0, $1;\n{between}\ncx $2, $3;"))
    assert [item.qubits for item in program] == [(0, 1), (1, 2), (2, 3)]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("while (true) { x $0; }", "line 4: a while loop cannot be played"),
        ("if (c[0]) { x $0; }", "a branch cannot be played"),
        ("reset $0;", "a reset cannot be played"),
        ("input float a;", "an input or output cannot be played"),
        ("for int i in [0:1000000000000] { x $0; }", "limit of 1,000,000 statements"),
        ("for int i in [0:1000000000000] { }", "limit of 1,000,000 statements"),
        ("for int i in [0:999] {" * 3 + "x $0;" + "}" * 3, "limit of 1,000,000 statements"),
        ("for int i in [0:500000] { rz(i) $0; }", "limit of 100,000 distinct statements"),
        ("for int i in [0:900000] { barrier; } x $1; x $2; x $3; x $4;", "4,000,000 operands"),
        ("pow(1000000000) @ x $0;", "limit of 1,000 for a power"),
        ("ctrl(30) @ x $0;", "limit of 1 control"),
        ("x $0; x $99999999999;", "limit of 100,000"),
        ("x $0; " * 2501, "past the limit for other OpenQASM"),
        ("rz(" + "1+" * 20_000 + "1) $0;", "limit of 100 operators"),
        ("delay[10dt] $0;", "a delay in dt has no known length"),
        ('include "other.inc";', "not OpenQASM 3 that can be played"),
        ("defcal x $0 { }", "not OpenQASM 3 that can be played"),
        ("qubit[2] for;", '"for" is not expected there'),
        ("gate g x { x x; }", "not a gate"),
        ("x $0", 'line 5: "c" is not expected there'),
        ("x \ud800 $0;", "not OpenQASM 3 that can be played"),
    ],
    ids=lambda value: ascii(value[:30]),
)
def test_endless_or_unplayable_openqasm_is_refused_before_it_is_expanded(reader, body, message):
    with pytest.raises(InputError, match=re.escape(message)):
        reader.read(whole(body))


@pytest.mark.parametrize(
    ("limit", "fits"),
    [("characters", len(whole("x $0;"))), ("statements", 5), ("distinct_statements", 6)],
)
def test_a_limit_admits_its_own_value_and_no_more(limit, fits):
    assert len(Reader(DEVICE, ProgramLimits(**{limit: fits})).read(whole("x $0;")).order) == 1
    with pytest.raises(InputError, match=f"limit of {fits - 1} "):
        Reader(DEVICE, ProgramLimits(**{limit: fits - 1})).read(whole("x $0;"))


def test_an_error_names_its_line(reader):
    with pytest.raises(InputError, match=r'^line 6, "cx \$0, \$2;": '):
        reader.read(whole("x $0;\nx $0;\ncx $0, $2;"))


def test_a_parse_that_outlasts_its_time_is_ended():
    reader = Reader(DEVICE, ProgramLimits(general_seconds=0.05))
    with pytest.raises(InputError, match=r"more than the limit of 0\.05 s"):
        reader.read(whole("x $0; " * 2400))


@pytest.mark.skipif(sys.platform != "linux", reason="The memory cap needs Linux.")
def test_a_parse_that_outgrows_its_memory_is_ended_and_the_next_program_is_read():
    hungry = whole("for int i in [0:100000000] { x $0; }")
    roomy = {"statements": 10**9, "general_seconds": 500}
    reader = Reader(DEVICE, ProgramLimits(general_memory_bytes=400_000_000, **roomy))
    with pytest.raises(InputError, match="400,000,000 bytes of memory"):
        reader.read(hungry)
    assert len(reader.read(whole("x $0; x $0;")).order) == 2
    reader.close()
