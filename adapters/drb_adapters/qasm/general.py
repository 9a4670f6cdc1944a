"""Any other OpenQASM 3, through qiskit-qasm3-import. Only the worker's process imports this."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import openqasm3
from openqasm3 import ast
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit import Instruction as QiskitInstruction
from qiskit.circuit.library import IGate
from qiskit.quantum_info import Operator
from qiskit_qasm3_import.converter import ConvertVisitor
from qiskit_qasm3_import.expression import ValueResolver

from drb_adapters.program import BARRIER, DELAY, Instruction
from drb_adapters.qasm.checks import Listing, MeasureStatement
from drb_adapters.qasm.limits import MAX_REGISTER, ProgramLimits, at_most, check_definition
from drb_adapters.qasm.syntax import SECONDS
from drb_schemas.errors import InputError, quoted

_MAX_POWER = 1000
_BARRIER_EVERYWHERE = "barrier;"
_SYNONYMS = {"u": "u3", "u1": "p"}
_REFUSED = {
    ast.WhileLoop: "a while loop",
    ast.BranchingStatement: "a branch",
    ast.BreakStatement: "a break",
    ast.ContinueStatement: "a continue",
    ast.QuantumReset: "a reset",
    ast.Box: "a box",
    ast.IODeclaration: "an input or output",
}


def read(text: str, limits: ProgramLimits) -> Listing:
    """The program's statements, with its loops unrolled."""
    try:
        circuit = _Converter(limits).convert(openqasm3.parse(text)).circuit
        unrolled = _Unrolled(limits)
        order = unrolled.follow(circuit, range(circuit.num_qubits), range(circuit.num_clbits))
        return Listing(unrolled.statements(), np.array(order, dtype=np.int32), circuit.num_clbits)
    except (InputError, MemoryError):
        raise
    except RecursionError:
        raise InputError("an expression is too long. Shorten it.") from None
    except Exception as error:  # The parser and Qiskit raise all kinds at bad programs.
        raise InputError(f"not OpenQASM 3 that can be played: {_reason(error)}") from None


def _reason(error: BaseException) -> str:
    # ANTLR gives no message at a syntax error, only the token, inside the cause.
    cause = error.__cause__
    token = getattr(cause.args[0], "offendingToken", None) if cause and cause.args else None
    if token is not None:
        return f"line {token.line}: {quoted(token.text)} is not expected there."
    message = str(getattr(error, "message", error)) or type(error).__name__
    return "".join(filter(str.isprintable, message[:300]))


def _nodes(node: Any) -> Iterator[Any]:
    if isinstance(node, ast.QASMNode):
        yield node
        node = list(vars(node).values())
    if isinstance(node, list):
        for child in node:
            yield from _nodes(child)


class _Converter(ConvertVisitor):  # type: ignore[misc]
    """Qiskit's converter, stopped before each statement that would cost too much."""

    def __init__(self, limits: ProgramLimits) -> None:
        super().__init__()
        self._limits = limits
        self._expansions: dict[str, tuple[int, int]] = {}
        self._declared = {ast.QubitDeclaration: 0, ast.ClassicalDeclaration: 0}

    def visit(self, node: Any, context: Any = None) -> Any:
        if not isinstance(node, ast.Program):
            try:
                self._check(node, context)
            except InputError as error:
                raise InputError(f"line {node.span.start_line}: {error}") from None
        if isinstance(node, ast.QuantumBarrier) and not node.qubits:
            # Qiskit would span the qubits named so far, and the unused ones between them.
            context.circuit.append(QiskitInstruction(_BARRIER_EVERYWHERE, 0, 0, []))
            return context
        if isinstance(node, ast.QuantumGateDefinition):
            _name_parameters_in_order(node)
        context = super().visit(node, context)
        if isinstance(node, ast.Include):
            # Qiskit would turn it into U(0, 0, 0), which is another native gate.
            context.symbol_table.get("id").data = IGate
        return context

    def _check(self, node: Any, context: Any) -> None:
        def value(expression: Any) -> Any:
            return 1 if expression is None else ValueResolver(context).resolve(expression)[0]

        if type(node) in _REFUSED:
            raise InputError(f"{_REFUSED[type(node)]} cannot be played. Remove it.")
        for part in _nodes(node):
            if isinstance(part, ast.Identifier) and part.name.startswith("$"):
                at_most(MAX_REGISTER, int(part.name[1:20]), "for a hardware index")
        if isinstance(node, ast.QubitDeclaration | ast.ClassicalDeclaration):
            sized = node if isinstance(node, ast.QubitDeclaration) else node.type
            self._declared[type(node)] += max(0, value(getattr(sized, "size", None)))
            at_most(MAX_REGISTER, self._declared[type(node)], "bits or qubits in registers")
        for modifier in getattr(node, "modifiers", ()):
            if modifier.modifier is ast.GateModifierName.pow:
                at_most(_MAX_POWER, abs(value(modifier.argument)), "for a power")
        controls = [m for m in getattr(node, "modifiers", ()) if "ctrl" in m.modifier.name]
        at_most(1, sum(abs(value(m.argument)) for m in controls), "control on a gate")
        if isinstance(node, ast.DelayInstruction) and len(node.qubits) != 1:
            raise InputError("a delay takes one qubit. Write one for each, after a barrier.")
        if isinstance(node, ast.QuantumGateDefinition):
            at_most(2, len(node.qubits), "qubits in a gate")
            calls = [part.name.name for part in _nodes(node) if isinstance(part, ast.QuantumGate)]
            parts = [self._expansions.get(name, (1, 0)) for name in calls]
            size = max(1, sum(size for size, _ in parts))
            depth = 1 + max((depth for _, depth in parts), default=0)
            check_definition(self._limits, size, depth)
            self._expansions[node.name.name] = (size, depth)


def _name_parameters_in_order(definition: ast.QuantumGateDefinition) -> None:
    """Qiskit binds a gate's parameters in alphabetical order, whatever order they are listed in."""
    names = {item.name: f"#{k:06}" for k, item in enumerate(definition.arguments)}
    angles = [getattr(s, "arguments", getattr(s, "argument", None)) for s in definition.body]
    for node in _nodes([definition.arguments, angles]):
        if isinstance(node, ast.Identifier):
            node.name = names.get(node.name, node.name)


class _Unrolled:
    """Collects a circuit's distinct statements."""

    def __init__(self, limits: ProgramLimits) -> None:
        self._limits = limits
        self._codes: dict[tuple[Instruction | MeasureStatement, bytes], int] = {}
        self._visited = 0

    def statements(self) -> list[Instruction | MeasureStatement]:
        found = [statement for statement, _ in self._codes]
        used = {
            q for s in found for q in ([s.qubit] if isinstance(s, MeasureStatement) else s.qubits)
        }
        everywhere = Instruction(BARRIER, ())
        return [replace(s, qubits=tuple(sorted(used))) if s == everywhere else s for s in found]

    def follow(self, circuit: Any, qubits: Sequence[int], bits: Sequence[int]) -> list[int]:
        """The codes of a circuit's statements, in time order."""
        order: list[int] = []
        self._visited += 1 + len(circuit.data)
        at_most(self._limits.distinct_statements, self._visited, "distinct statements")
        for item in circuit.data:
            on = tuple(qubits[circuit.find_bit(qubit).index] for qubit in item.qubits)
            into = tuple(bits[circuit.find_bit(bit).index] for bit in item.clbits)
            if item.operation.name == "for_loop" and not isinstance(item.operation, Gate):
                order += self._loop(item.operation, on, into)
            else:
                statement = _statement(item.operation, on, into)
                matrix = getattr(statement, "matrix", None)
                key = (statement, b"" if matrix is None else matrix.tobytes())
                order.append(self._codes.setdefault(key, len(self._codes)))
            self._check_length(len(order))
        return order

    def _loop(self, loop: Any, qubits: Sequence[int], bits: Sequence[int]) -> list[int]:
        values, variable, body = loop.params
        turns = len(values[: self._limits.statements + 1])
        self._check_length(turns)
        if not _uses(body, variable):
            once = self.follow(body, qubits, bits) if turns else []
            self._check_length(turns * len(once))
            return once * turns
        size = turns * (1 + len(body.data))
        at_most(self._limits.distinct_statements, size, "distinct statements")
        order: list[int] = []
        for value in values:
            order += self.follow(body.assign_parameters({variable: value}), qubits, bits)
            self._check_length(len(order))
        return order

    def _check_length(self, length: int) -> None:
        at_most(self._limits.statements, length, "statements, once loops are unrolled")


def _uses(circuit: Any, variable: Any) -> bool:
    """Qiskit counts a loop's variable among its body's parameters, whether used or not."""
    return any(
        _uses(part, variable) if isinstance(part, QuantumCircuit) else variable in part.parameters
        for item in circuit.data
        for part in item.operation.params
        if hasattr(part, "parameters")
    )


def _statement(
    operation: Any, qubits: tuple[int, ...], bits: tuple[int, ...]
) -> Instruction | MeasureStatement:
    name = operation.name
    if isinstance(operation, Gate):
        at_most(2, len(qubits), "qubits in a gate")
        if name == "unitary":
            raise InputError("a power of a gate is not a native gate. Write the gates out.")
        parameters = tuple(map(float, operation.params))
        if not all(map(math.isfinite, parameters)):
            raise InputError("an angle is not a finite number. Correct it.")
        matrix = Operator(operation).reverse_qargs().data
        standard = operation.base_class is not Gate
        return Instruction(
            _SYNONYMS.get(name, name) if standard else name, qubits, parameters, matrix
        )
    if name == "measure":
        return MeasureStatement(qubits[0], bits[0])
    if name != DELAY:
        return Instruction(BARRIER, qubits)
    if operation.unit not in SECONDS:
        raise InputError(f"a delay in {operation.unit} has no known length. Give it in ns.")
    return Instruction(DELAY, qubits, (float(operation.params[0]) / SECONDS[operation.unit],))
