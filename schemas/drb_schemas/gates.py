"""The gates known by name, and gates that a device file defines for itself.

In a two-qubit matrix the gate's first qubit is the left factor of the Kronecker product.
"""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import product
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from drb_schemas.base import Model
from drb_schemas.cliffords import CLIFFORDS, QUARTER_TURNS, Matrix, u_angles, u_matrix
from drb_schemas.errors import FieldError, quoted, suggestion
from drb_schemas.quantities import parse_angle

PAULIS: Matrix = np.array(
    [[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]]
)
"""I, X, Z, Y: the index is x + 2z, so that a product's index is the XOR of its factors'."""
_I, _X, _Z, _Y = PAULIS
_SWAP: Matrix = np.eye(4, dtype=complex)[[0, 2, 1, 3]]
_QUARTER = math.pi / 2


@dataclass(frozen=True)
class Gate:
    """A gate's meaning. `body` defines it in OpenQASM, on qubits a and b, unless it is standard."""

    num_qubits: int
    matrix: Callable[..., Matrix]
    body: str | None = None
    parameters: tuple[str, ...] = ()

    def clifford_candidates(self) -> list[tuple[float, ...]]:
        """The parameter values that Clifford circuits may use: quarter turns, or π/2 on an edge."""
        angles = (_QUARTER,) if self.num_qubits == 2 else (0.0, _QUARTER, math.pi, -_QUARTER)
        return list(product(angles, repeat=len(self.parameters)))


def format_angle(angle: float) -> str:
    """An angle as OpenQASM, exactly: `pi/2` for a quarter turn, else the shortest decimal."""
    names = {0.0: "0", _QUARTER: "pi/2", -_QUARTER: "-pi/2", math.pi: "pi", 3 * _QUARTER: "3*pi/2"}
    return names.get(angle) or repr(float(angle))


def format_call(name: str, parameters: Iterable[float]) -> str:
    """A gate with its angles as OpenQASM, such as `rz(pi/2)`."""
    angles = ", ".join(map(format_angle, parameters))
    return f"{name}({angles})" if angles else name


def same_up_to_phase(first: Matrix, second: Matrix) -> bool:
    """Whether two unitaries are the same gate."""
    return first.shape == second.shape and bool(abs(np.vdot(first, second)) > len(first) - 1e-12)


def reversed_gate(matrix: Matrix) -> Matrix:
    """A two-qubit gate with its qubits exchanged."""
    return _SWAP @ matrix @ _SWAP


def compose(num_qubits: int, steps: Iterable[tuple[Matrix, tuple[int, ...]]]) -> Matrix:
    """The unitary, on one or two qubits, of `(matrix, qubits)` steps in time order."""
    total: Matrix = np.eye(2**num_qubits, dtype=complex)
    for matrix, qubits in steps:
        if len(qubits) < num_qubits:
            matrix = np.kron(matrix, _I)
        total = (reversed_gate(matrix) if qubits[0] == 1 else matrix) @ total
    return total


def _rotation(axis: Any, angle: float) -> Matrix:
    return np.asarray(math.cos(angle / 2) * np.eye(len(axis)) - 1j * math.sin(angle / 2) * axis)


def _about(axis: Any, body: str | None = None) -> Gate:
    return Gate(len(axis) // 2, lambda theta: _rotation(axis, theta), body, ("theta",))


def _fixed(matrix: Any, body: str | None = None) -> Gate:
    unitary = np.asarray(matrix, dtype=complex)
    return Gate(len(unitary) // 2, lambda: unitary, body)


def _phase(angle: float) -> Matrix:
    return u_matrix(0, 0, angle)


def _xy(angle: float) -> Matrix:
    return _rotation(np.kron(_X, _X), -angle) @ _rotation(np.kron(_Y, _Y), -angle)


def _u_body(angles: Iterable[float]) -> str:
    return f"{format_call('U', angles)} a;"


GATES: dict[str, Gate] = {
    "id": _fixed(_I),
    "x": _fixed(_X),
    "y": _fixed(_Y),
    "z": _fixed(_Z),
    "h": _fixed((_X + _Z) / math.sqrt(2)),
    "s": _fixed(_phase(_QUARTER)),
    "sdg": _fixed(_phase(-_QUARTER)),
    "t": _fixed(_phase(math.pi / 4)),
    "tdg": _fixed(_phase(-math.pi / 4)),
    "sx": _fixed(_rotation(_X, _QUARTER)),
    "sxdg": _fixed(_rotation(_X, -_QUARTER), "rx(-pi/2) a;"),
    "sy": _fixed(_rotation(_Y, _QUARTER), "ry(pi/2) a;"),
    "sydg": _fixed(_rotation(_Y, -_QUARTER), "ry(-pi/2) a;"),
    "rx": _about(_X),
    "ry": _about(_Y),
    "rz": _about(_Z),
    "p": Gate(1, _phase, None, ("theta",)),
    "r": Gate(
        1,
        lambda theta, phi: _rotation(math.cos(phi) * _X + math.sin(phi) * _Y, theta),
        "rz(-p1) a; rx(p0) a; rz(p1) a;",
        # Named in alphabetical order, because qiskit-qasm3-import binds them in that order.
        ("p0", "p1"),
    ),
    "u3": Gate(1, u_matrix, None, ("theta", "phi", "lam")),
    "cz": _fixed(np.diag([1, 1, 1, -1])),
    "cx": _fixed(np.eye(4)[[0, 1, 3, 2]]),
    "ecr": _fixed((np.kron(_X, _I) - np.kron(_Y, _X)) / math.sqrt(2), "s a; sx b; cx a, b; x a;"),
    "iswap": _fixed(_xy(_QUARTER), "s a; s b; h a; cx a, b; cx b, a; h b;"),
    "rxx": _about(np.kron(_X, _X), "cx a, b; rx(theta) a; cx a, b;"),
    "rzz": _about(np.kron(_Z, _Z), "cx a, b; rz(theta) b; cx a, b;"),
    "cs": _fixed(np.diag([1, 1, 1, 1j]), "t a; t b; cx a, b; tdg b; cx a, b;"),
    "sqrt_iswap": _fixed(
        _xy(math.pi / 4), "sx a; sx b; cx a, b; rx(-pi/4) a; rz(-pi/4) b; cx a, b; "
        "rx(-pi/2) a; rx(-pi/2) b;",
    ),
} | {
    f"c{k}": _fixed(CLIFFORDS[k], _u_body(_QUARTER * turn for turn in turns))
    for k, turns in enumerate(QUARTER_TURNS)
}  # fmt: skip

Z_ROTATIONS = frozenset({"rz", "p", "z", "s", "sdg", "t", "tdg"})
"""Gates that take no pulse and no time, unless the device gives them a duration."""

_ALIASES = {
    "id": "i idle",
    "x": "x180 x(pi) rx(pi)",
    "y": "y180 y(pi) ry(pi)",
    "sx": "x90 x(pi/2) rx(pi/2)",
    "sy": "y90 y(pi/2) ry(pi/2)",
    "sxdg": "xm90 x(-pi/2) rx(-pi/2)",
    "sydg": "ym90 y(-pi/2) ry(-pi/2)",
    "u3": "u",
    "r": "prx",
    "cx": "cnot",
    "rxx": "xx xx(pi/2) rxx(pi/2)",
    "rzz": "zz zz(pi/2) rzz(pi/2)",
}
_BY_ALIAS = {alias: name for name, aliases in _ALIASES.items() for alias in aliases.split()}


def gate_name(value: Any) -> Any:
    """The name under which a typed gate is known: `X(π/2)` and `x90` are both `sx`."""
    if not isinstance(value, str):
        return value
    name = "".join(value.split()).casefold().replace("π", "pi")
    return _BY_ALIAS.get(name, name)


GateName = Annotated[str, BeforeValidator(gate_name)]

_STEP = re.compile(r"(\w+)\s*(?:\(([^()]*)\))?\s*(?:\b([ab])(?:\s*,\s*([ab]))?)?\s*;?")


class CustomGate(Model):
    """A native gate of the device's own, given in one of two ways."""

    steps: Annotated[tuple[str, ...], Field(max_length=64)] = ()
    """Known gates in time order, on qubits a and b: `[h b, "cz a, b", rz(pi/2) a]`."""
    matrix: tuple[tuple[complex, complex], tuple[complex, complex]] | None = None
    """A one-qubit unitary, to at least six digits: `[[1, 0], [0, 1j]]`."""

    @model_validator(mode="after")
    def _is_a_gate(self) -> Self:
        if bool(self.steps) == (self.matrix is not None):
            raise FieldError('give either "steps" or "matrix".')
        self.gate()
        return self

    def gate(self) -> Gate:
        """What the gate does, and its OpenQASM definition."""
        if self.matrix is not None:
            matrix = np.array(self.matrix)
            is_bounded = (abs(matrix) < 2).all()
            if not (is_bounded and np.allclose(matrix @ matrix.conj().T, _I, atol=1e-5)):
                raise FieldError("is not unitary. Give at least six digits.", "matrix")
            # Typed digits are rounded, so an angle that close to an eighth turn is one.
            eighths = np.array(u_angles(matrix)) / (math.pi / 4)
            snapped = np.where(abs(eighths - eighths.round()) < 1e-4, eighths.round(), eighths)
            angles = snapped * (math.pi / 4)
            return _fixed(u_matrix(*angles), _u_body(angles))
        parsed = [_parse_step(text, index) for index, text in enumerate(self.steps)]
        num_qubits = 1 + max(max(qubits) for _, _, qubits in parsed)
        steps = ((GATES[name].matrix(*angles), qubits) for name, angles, qubits in parsed)
        body = " ".join(
            f"{format_call(name, angles)} {', '.join('ab'[q] for q in qubits)};"
            for name, angles, qubits in parsed
        )
        return _fixed(compose(num_qubits, steps), body)


def _parse_step(text: str, index: int) -> tuple[str, list[float], tuple[int, ...]]:
    match = _STEP.fullmatch(text.strip().casefold()[:200])
    if match is None:
        raise FieldError(f'{quoted(text)} is not like "rz(pi/2) a" or "cz a, b".', "steps", index)
    name = gate_name(match[1])
    if name not in GATES:
        raise FieldError(f"{quoted(name)} is unknown. {suggestion(name, GATES)}", "steps", index)
    gate = GATES[name]
    angles = [parse_angle(angle) for angle in match[2].split(",")] if match[2] else []
    qubits = tuple("ab".index(letter) for letter in match.group(3, 4) if letter) or (0,)
    if (
        len(angles) != len(gate.parameters)
        or not len(set(qubits)) == len(qubits) == gate.num_qubits
    ):
        needs = f"{len(gate.parameters)} angle(s) and {gate.num_qubits} qubit(s)"
        raise FieldError(f'"{name}" takes {needs}.', "steps", index)
    return name, angles, qubits
