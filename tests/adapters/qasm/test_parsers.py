"""The fast reader and qiskit-qasm3-import give the same program, or both refuse."""

import random

import numpy as np
import pytest
import qiskit_qasm3_import
from qiskit.quantum_info import Operator

from drb_adapters.qasm import Reader
from drb_adapters.qasm.syntax import NotFlat
from drb_schemas.errors import InputError
from tests.adapters.qasm.readings import assert_same, by_fast_reader, by_qiskit
from tests.adapters.simulators.support import texts
from tests.support import make_device

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
CUSTOM = {"zx": {"steps": ["h b", "rzz(pi/2) a, b", "h b"]}, "root": {"matrix": [[1, 0], [0, 1j]]}}


@pytest.mark.parametrize(
    ("singles", "pair", "settings"),
    [
        (["rz", "sx", "x"], "cz", {}),
        (["rz", "sx"], "ecr", {"declare_register": True}),
        (["h", "s", "id"], "cx", {"protocol": "mirror"}),
        (["sx", "sy", "sxdg", "sydg"], "rxx", {"protocol": "binary"}),
        (["r", "p"], "iswap", {}),
        (["u3"], "rzz", {}),
        ("clifford", "cz", {"protocol": "clifford", "depths": [1]}),
        (["h", "root"], "zx", {}),
        (["rz", "sx"], "cs", {"one_qubit_gates": ["sx", "rz"], "qubits": "Q5,Q2"}),
        (["rz", "sx"], "sqrt_iswap", {"one_qubit_gates": ["sx", "rz"], "qubits": "Q5,Q2"}),
        (["rz", "sx"], "cz", {"qubits": "Q11", "depths": [20]}),
    ],
)
def test_both_read_our_own_programs_alike(designed, singles, pair, settings):
    device = make_device(
        ["Q5", "Q2", "Q11"], one_qubit_gates=singles, two_qubit_gate=pair, custom_gates=CUSTOM
    )
    (text,) = texts(designed(device, **{"depths": [4], "circuits": 1} | settings))
    assert_same(by_fast_reader(device, text), by_qiskit(device, text))


def test_a_program_does_what_qiskit_alone_says_it_does(designed):
    device = make_device(3, two_qubit_gate="ecr")
    (text,) = texts(designed(device, depths=[4], circuits=1, density=0.5))
    ours = Operator(np.eye(8))
    for item in by_fast_reader(device, text):
        if item.matrix is not None:
            ours = ours.compose(item.matrix, qargs=item.qubits[::-1])
    circuit = qiskit_qasm3_import.parse(text).remove_final_measurements(inplace=False)
    assert ours.equiv(Operator(circuit))


def test_whatever_damaged_text_the_fast_reader_accepts_qiskit_reads_alike():
    device = make_device(3, one_qubit_gates=["rz", "sx", "r"], two_qubit_gate="rzz")
    text = (
        f"{HEAD}gate r(p0, p1) a {{ rz(-p1) a; rx(p0) a; rz(p1) a; }}\n"
        "gate rzz(t) a, b { cx a, b; rz(t) b; cx a, b; }\nbit[2] c;\n"
        "rz(-3*pi/2 + 0.25e-1) $0; // note\nr(1.5, pi/(2 - 0.5)) $2;\nrzz(pi/2) $1, $0;\n"
        "delay[32.5ns] $1;\nbarrier $0, $1;\nc[1] = measure $0;\nc[0] = measure $2;\n"
    )
    pieces = [*"0123456789 \t\n\r.,;$[](){}-+*/_eabcπ", "", "", "pi", "//", "/*", "us", "im", "**"]
    rng, accepted = random.Random(3), 0
    while accepted < 200:
        at = rng.randrange(len(text))
        damaged = text[:at] + rng.choice(pieces) + text[at + rng.randrange(3) :]
        try:
            fast = by_fast_reader(device, damaged)
        except (InputError, NotFlat):
            continue
        accepted += 1
        assert_same(fast, by_qiskit(device, damaged), damaged)


@pytest.fixture(scope="module")
def reader():
    shared = Reader(make_device(3, one_qubit_gates=["rz", "sx", "x", "r", "id"]))
    yield shared
    shared.close()


@pytest.mark.parametrize(
    ("other", "flat"),
    [
        ("x $0; sx $1;", "x $0;\nsx $1;"),
        ("/* a\nx $1;\n*/ x\n$0;", "x $0;"),
        ("for int i in [0:2] { x $0; cz $1, $0; }", "x $0;\ncz $1, $0;\n" * 3),
        ("for int a in {1, 3} { rz(0.5 * a) $2; }", "rz(0.5) $2;\nrz(1.5) $2;"),
        (
            "for int a in [1:2] { for int b in [0:1] { rz(a) $2; } }",
            "rz(1) $2;\n" * 2 + "rz(2) $2;\n" * 2,
        ),
        ("x $2; barrier;", "x $2;\nbarrier $0, $2;"),
        ("id $0; delay[2us] $0;", "id $0;\ndelay[2000ns] $0;"),
        (
            "gate r(z, a) q {\nrz(-a) q; rx(z) q; rz(a) q; }\nr(1, 2) $0;",
            "gate r(z, a) q { rz(-a) q; rx(z) q; rz(a) q; }\nr(1, 2) $0;",
        ),
    ],
)
def test_other_openqasm_is_read_as_its_flat_equivalent(reader, other, flat):
    other, flat = (f"{HEAD}bit[1] c;\n{body}\nc[0] = measure $0;\n" for body in (other, flat))
    with pytest.raises(NotFlat):
        by_fast_reader(reader.device, other)
    assert_same(reader.read(other), by_fast_reader(reader.device, flat))


def test_a_register_is_measured_whole(reader):
    program = reader.read(f"{HEAD}qubit[3] q; bit[3] c; x q; c = measure q;")
    assert program.measured == (0, 1, 2)
    assert [item.qubits for item in program] == [(0,), (1,), (2,)]


def test_windows_line_ends_and_a_byte_order_mark_make_no_difference(reader):
    text = f"{HEAD}bit[1] c;\nx $1;\nc[0] = measure $1;\n"
    assert_same(reader.read("\ufeff" + text.replace("\n", "\r\n")), reader.read(text))


def test_a_definition_in_one_program_does_not_leak_into_the_next(reader):
    call = "bit[1] c;\nr(1, 2) $0;\nc[0] = measure $0;\n"
    reader.read(f"{HEAD}gate r(a, b) q {{ rz(-b) q; rx(a) q; rz(b) q; }}\n{call}")
    with pytest.raises(InputError, match="is not the device's"):
        reader.read(f"{HEAD}gate r(a, b) q {{ rx(a) q; }}\n{call}")
    with pytest.raises(InputError, match="'r' is not defined"):
        reader.read(HEAD + call)


def test_an_infinite_number_is_refused_even_in_a_gate_that_is_never_called():
    text = f"{HEAD}gate g(t) a {{ rz(1e999 - t) a; }}\nbit[1] c;\nc[0] = measure $0;\n"
    with pytest.raises(InputError, match=r"line 3, .* not a finite number"):
        by_fast_reader(make_device(), text)
