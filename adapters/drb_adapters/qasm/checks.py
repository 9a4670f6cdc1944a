"""What a program must satisfy before a backend sees it, whichever parser read it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from drb_adapters.program import BARRIER, DELAY, Instruction, Program
from drb_schemas.base import placed
from drb_schemas.device import Device
from drb_schemas.errors import InputError
from drb_schemas.gates import format_call, same_up_to_phase

MAX_DELAY_SECONDS = 1.0


@dataclass(frozen=True)
class MeasureStatement:
    """`c[bit] = measure $qubit;`"""

    qubit: int
    bit: int


@dataclass(frozen=True)
class Listing:
    """A parser's output: distinct statements, and their order as indices."""

    statements: Sequence[Instruction | MeasureStatement]
    order: NDArray[np.int32]
    num_bits: int


def check_instruction(device: Device, instruction: Instruction) -> None:
    """Refuse what the device cannot play, or would play as another gate than the text says."""
    name, qubits, parameters = instruction.name, instruction.qubits, instruction.parameters
    _check_qubits(device, qubits)
    if name == DELAY and not 0 <= parameters[0] <= MAX_DELAY_SECONDS:
        raise InputError(f"a delay lasts from 0 to {MAX_DELAY_SECONDS:g} s. Correct it.")
    if name in (BARRIER, DELAY):
        return
    with placed():
        gate = device.native(name)
    if (
        len(parameters) != len(gate.parameters)
        or instruction.matrix is None
        or not same_up_to_phase(instruction.matrix, gate.matrix(*parameters))
    ):
        advice = f"Define it as {{ {gate.body} }}." if gate.body else 'Use that of "stdgates.inc".'
        raise InputError(f'the program\'s "{name}" is not the device\'s "{name}". {advice}')
    if len(qubits) == 1:
        return
    a, b = qubits
    if (a, b) not in device.couplers:
        if (b, a) in device.couplers:
            raise InputError(f"this edge runs only from ${b} to ${a}. Turn the gate around.")
        raise InputError(f"${a} and ${b} share no edge of the device. Use coupled qubits.")
    if device.couplers[a, b] != name:
        raise InputError(f'the gate on ${a}, ${b} is "{device.couplers[a, b]}". Use that.')
    (allowed,) = gate.clifford_candidates()
    if not all(map(math.isclose, parameters, allowed)):
        raise InputError(f"the device plays only {format_call(name, allowed)}. Use that angle.")


def _check_qubits(device: Device, qubits: Iterable[int]) -> None:
    if missing := set(qubits).difference(device.hardware.values()):
        raise InputError(f"${min(missing)} is not a qubit of the device. Correct the index.")


def assemble(device: Device, listing: Listing) -> Program:
    """The program, once its measurements and its simultaneous gates are found in order."""
    statements, order = listing.statements, listing.order
    played = np.array([isinstance(item, Instruction) for item in statements], dtype=bool)
    is_played = played[order]
    first_measurement = len(order) if is_played.all() else int(is_played.argmin())
    tail = map(statements.__getitem__, order[first_measurement:].tolist())
    measured = _measured(tail, listing.num_bits)
    _check_qubits(device, measured)
    program = Program(
        tuple(item for item in statements if isinstance(item, Instruction)),
        (played.cumsum() - 1).astype(np.uint32)[order[is_played]],
        measured,
    )
    if device.conflicts:
        _check_conflicts(device, program)
    return program


def _measured(
    statements: Iterable[Instruction | MeasureStatement], num_bits: int
) -> tuple[int, ...]:
    by_bit: dict[int, int] = {}
    done: set[int] = set()
    for item in statements:
        qubits = (item.qubit,) if isinstance(item, MeasureStatement) else item.qubits
        if again := done.intersection(qubits):
            raise InputError(f"${min(again)} is used after its measurement. Measure it once, last.")
        if isinstance(item, MeasureStatement):
            if by_bit.setdefault(item.bit, item.qubit) != item.qubit:
                raise InputError(f"bit {item.bit} is written twice. Give each qubit its own bit.")
            done.add(item.qubit)
    if not by_bit:
        raise InputError('nothing is measured. End with lines like "c[0] = measure $0;".')
    if unwritten := set(range(num_bits)).difference(by_bit):
        raise InputError(f"bit {min(unwritten)} is never written. Measure a qubit into each bit.")
    return tuple(by_bit[bit] for bit in range(num_bits))


@lru_cache(maxsize=4)
def _exclusions(
    conflicts: frozenset[frozenset[frozenset[int]]],
) -> dict[frozenset[int], set[frozenset[int]]]:
    exclusions: dict[frozenset[int], set[frozenset[int]]] = {}
    for pair in conflicts:
        for edge in pair:
            exclusions.setdefault(edge, set()).update(pair - {edge})
    return exclusions


def _check_conflicts(device: Device, program: Program) -> None:
    """Exclusive edges must be ordered by the program itself, since timing is the backend's."""
    exclusions = _exclusions(device.conflicts)
    played = [frozenset(() if i.name == BARRIER else i.qubits) for i in program.instructions]
    edges = [edge for edge in dict.fromkeys(played) if edge in exclusions]
    column = {edge: k for k, edge in enumerate(edges)}
    against = [[column[other] for other in exclusions[edge] if other in column] for edge in edges]
    if not any(against):
        return
    row = {qubit: k for k, qubit in enumerate(program.qubits)}
    rows = [np.array([row[qubit] for qubit in i.qubits]) for i in program.instructions]
    # Whether an edge's latest gate may still be playing when a qubit starts its next one.
    unordered = np.zeros((len(row), len(edges)), dtype=bool)
    joins = np.array([len(i.qubits) > 1 for i in program.instructions])
    for index in program.order[joins[program.order]].tolist():
        pending = unordered[rows[index]].all(axis=0)
        if (edge := column.get(played[index])) is not None:
            if clash := [other for other in against[edge] if pending[other]]:
                first, second = ("${}, ${}".format(*sorted(edges[k])) for k in (clash[0], edge))
                raise InputError(
                    f"the gates on {first} and on {second} may not run together. "
                    "Put a barrier across both edges between them."
                )
            unordered[:, edge] = True
        unordered[rows[index]] = pending
