"""Flat OpenQASM. Whatever is accepted, Qiskit's parser reads alike."""

import numpy as np

from drb_adapters.qasm import ProgramLimits
from drb_adapters.qasm.checks import assemble
from drb_adapters.qasm.flat import FlatReader
from drb_adapters.qasm.syntax import NotFlat
from drb_schemas.errors import InputError
from tests.fuzzing.target import Target
from tests.support import make_device

DEVICE = make_device(
    5,
    directed=True,
    one_qubit_gates=["rz", "sx", "x", "r", "u3"],
    two_qubit_gate="rzz",
    edge_gates={"Q2-Q3": "cz"},
    exclusive_edges=[[["Q0", "Q1"], ["Q2", "Q3"]]],
)
_HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
_RZZ = "gate rzz(t) a, b { cx a, b; rz(t) b; cx a, b; }\n"
_SEEDS = [
    "bit[1] c;\nx $0;\nc[0] = measure $0;\n",
    "gate r(p0, p1) a { rz(-p1) a; rx(p0) a; rz(p1) a; }\nbit[2] c;\n"
    "rz(-3*pi/2 + 0.25e-1) $0; // note\nr(1.5, pi/(2 - 0.5)) $2;\ndelay[32.5ns] $1;\n"
    "c[1] = measure $0;\nc[0] = measure $2;\n",
    f"{_RZZ}qubit[5] q;\nbit[1] c;\nrzz(pi/2) q[0], q[1];\nbarrier q[1], q[2];\n"
    "cz q[2], q[3];\nc[0] = measure q[3];\n",
    "gate v(t) a { U(t, -pi/2, pi/2) a; }\ngate r(t, f) a { rz(-f) a; v(t) a; rz(f) a; }\n"
    "bit[1] c;\nr(1, 2) $4;\nsx $4;\nsx $4;\nc[0] = measure $4;\n",
]
_WORDS = "gate|barrier|delay[|measure|qubit[2] q;|bit[2] d;|pi|π|tau|euler|us|ms|//|/*|\r|\t|(|)"
_WORDS += "|{|}|*|/|-|**|_|1_0|0x1|1.|.5|1e3|01|im|U|u3|cz|id|$1|$9|q[1]|c[1]|reset|if|True|lambda"
_USED_READER = FlatReader(DEVICE, ProgramLimits())


def _program(reader, data):
    try:
        return assemble(DEVICE, reader.read(data.decode(errors="replace")))
    except NotFlat:
        raise InputError("is for the general parser.") from None


def read(data, _folder):
    program = _program(_USED_READER, data)
    for item in program.instructions:
        assert set(item.qubits) <= set(range(5))
        if item.matrix is not None:
            assert np.allclose(item.matrix @ item.matrix.conj().T, np.eye(len(item.matrix)))
    assert len(set(program.measured)) == len(program.measured) > 0


def cross_check(data, _folder):
    from tests.adapters.qasm.readings import assert_same, by_qiskit

    text = data.decode(errors="replace")
    program = _program(_USED_READER, data)
    assert_same(program, _program(FlatReader(DEVICE, ProgramLimits()), data), text)
    try:
        assert_same(program, by_qiskit(DEVICE, text), text)
    except InputError as error:
        # To Qiskit a gate's parameter is an angle, to which no plain number can be added.
        if "type error" not in str(error):
            raise


TARGET = Target(
    read,
    [(_HEAD + seed).encode() for seed in _SEEDS],
    _WORDS.encode().split(b"|"),
    [f"*/qasm/{name}.py" for name in ("flat", "syntax", "checks")],
    cross_check,
)
