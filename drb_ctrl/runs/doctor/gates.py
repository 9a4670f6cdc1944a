"""Plays each gate on a few states, in the basis where its outcome is most certain."""

from collections.abc import Sequence
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drb_ctrl.core.ops import NATIVE, PAIR
from drb_ctrl.core.register import Register
from drb_ctrl.runs.doctor.programs import Fault, ProgramRunner, ProgramWriter, Rows
from drb_ctrl.runs.doctor.wiring import listed
from drb_schemas.cliffords import CLIFFORDS, QUARTER_TURNS, Matrix
from drb_schemas.device import Device
from drb_schemas.gates import format_call

TOLERANCE = 0.3
"""The share of shots that may go astray. A wrong Clifford sends half of some probe's astray."""

_ZERO, _ONE, _PLUS, _PLUS_I, _FROM_X, _FROM_Y = map(
    QUARTER_TURNS.index, [(0, 0, 0), (2, 0, 0), (1, 0, 0), (1, 1, 0), (1, 0, 2), (1, 0, 1)]
)
_SINGLE_STATES = [(_ZERO,), (_PLUS,), (_PLUS_I,)]
_PAIR_STATES = list(product([_ZERO, _ONE, _PLUS], repeat=2))


class _Probe(NamedTuple):
    before: tuple[int, ...]
    after: tuple[int, ...]
    chances: NDArray[np.floating]


def _probes(gate: Matrix) -> list[_Probe]:
    def layer(codes: Sequence[int]) -> Matrix:
        return np.asarray(reduce(np.kron, CLIFFORDS[list(codes)]))

    probes = []
    for before in _SINGLE_STATES if len(gate) == 2 else _PAIR_STATES:
        state = gate @ layer(before)[:, 0]
        bases = product([_ZERO, _FROM_X, _FROM_Y], repeat=len(before))
        candidates = [_Probe(before, after, abs(layer(after) @ state) ** 2) for after in bases]
        probes.append(
            max(candidates, key=lambda probe: round(float(probe.chances @ probe.chances), 9))
        )
    return probes


def _distance(bits: NDArray[np.uint8], probe: _Probe) -> float:
    """The total variation distance between the shots, by shot and bit, and the ideal."""
    outcomes = bits.astype(np.intp) @ (2 ** np.arange(bits.shape[1])[::-1])
    seen = np.bincount(outcomes, minlength=len(probe.chances)) / len(bits)
    return float(abs(seen - probe.chances).sum() / 2)


def _wrong(bits: NDArray[np.uint8], tried: Sequence[tuple[str, _Probe]]) -> dict[str, float]:
    """The gates past the tolerance, each with its worst share, from bits by shot, probe and bit."""
    worst: dict[str, float] = {}
    for j, (gate, probe) in enumerate(tried):
        worst[gate] = max(worst.get(gate, 0.0), _distance(bits[:, j], probe))
    return {gate: share for gate, share in worst.items() if share > TOLERANCE}


def one_qubit_gates(runner: ProgramRunner, device: Device, labels: Sequence[str]) -> str:
    """Every native gate, rotations at each quarter turn, on all the qubits at once."""

    def on_every_qubit(code: int) -> Rows:
        return [(code, k, 0) for k in range(len(labels))]

    register = Register(device, labels)
    writer, programs, tried = ProgramWriter(register), [], []
    for code, native in enumerate(register.natives, NATIVE):
        for probe in _probes(device.gates[native.name].matrix(*native.parameters)):
            before, after = on_every_qubit(probe.before[0]), on_every_qubit(probe.after[0])
            programs.append(writer.program(before, on_every_qubit(code), after))
            tried.append((format_call(native.name, native.parameters), probe))
    bits, faults = runner.bits(programs, len(labels)), []
    for k, label in enumerate(labels):
        if wrong := _wrong(bits[:, :, [k]], tried):
            share = f"{100 * max(wrong.values()):.0f} % astray"
            faults.append(f"{label} goes wrong in the tests of {', '.join(wrong)} ({share})")
    if faults:
        raise Fault(f"{listed(faults)}.")
    return f"{', '.join(dict.fromkeys(device.one_qubit_gates))} act as they should on each qubit"


def edges(runner: ProgramRunner, device: Device, labels: Sequence[str]) -> str:
    """The gate on every edge among the qubits, one edge at a time."""
    register, programs, tried = Register(device, labels), [], []
    probes = {name: _probes(matrix) for name, matrix in register.pair_matrices.items()}
    for (a, b), name in register.arc_gates.items():
        writer = ProgramWriter(Register(device, [labels[a], labels[b]]))
        for probe in probes[name]:
            before = [(code, k, 0) for k, code in enumerate(probe.before)]
            after = [(code, k, 0) for k, code in enumerate(probe.after)]
            programs.append(writer.program(before, [(PAIR, 0, 1)], after))
            tried.append((f"{name} on {labels[a]}-{labels[b]}", probe))
    if not programs:
        return "there is none among these qubits"
    if wrong := _wrong(runner.bits(programs, 2), tried):
        faults = [f"{gate} goes wrong ({100 * x:.0f} % astray)" for gate, x in wrong.items()]
        raise Fault(f"{listed(faults)}.")
    return f"the gate acts as it should on each of {len(register.arc_gates)}"
