"""The exact chances of a program's outcomes, for each condition that a shot can meet.

A qubit's state is the means of I, X, Y and Z in its two levels and, if it can leak, the chance
that it has. A condition is a factor on the noise's angles, or the bits that a failed reset left.
"""

import math
from functools import lru_cache, reduce
from itertools import product

import numba
import numpy as np
from scipy.linalg import block_diag

PHASES = 16
"""The conditions in one period of the mains."""

_I, _X, _Y, _Z = _PAULIS = np.array(
    [[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]]
)
_NORMAL = np.linspace(-4.2, 4.2, 29)
_ONE_QUBIT = ("rz0", "rz1", "rz2", "rz3", "sx", "x")


def normal_conditions(rng, size):
    """Conditions for `gaussian` angles."""
    weights = np.exp(-(_NORMAL**2) / 2)
    return rng.choice(len(_NORMAL), size, p=weights / weights.sum())


def encode(program):
    """A program as indices into its qubits' gates, CZ, and the end of a step."""
    place = {qubit: k for k, qubit in enumerate(program.measured)}
    pair = len(_ONE_QUBIT) * len(place)

    def code(item):
        if item.name in ("cz", "barrier", "delay"):
            return {"cz": pair, "barrier": pair + 1, "delay": -1}[item.name]
        name = item.name
        if name == "rz":
            quarters = item.parameters[0] / (math.pi / 2)
            assert abs(quarters - round(quarters)) < 1e-9
            name = f"rz{round(quarters) % 4}"
        return len(_ONE_QUBIT) * place[item.qubits[0]] + _ONE_QUBIT.index(name)

    codes = np.array([code(item) for item in program.instructions], dtype=np.int8)[program.order]
    return codes[codes >= 0]


def chances(noise, qubits, codes):
    """By condition and outcome, before readout errors. The first qubit is the highest bit."""
    starts, rows, columns, values, state, effects = _tables(noise, qubits)
    return (effects @ _evolve(codes, starts, rows, columns, values, state.copy())).T


@numba.njit(cache=True, fastmath=True)
def _evolve(codes, starts, rows, columns, values, state):
    after = np.empty_like(state)
    for code in codes:
        after[:] = 0.0
        for entry in range(starts[code], starts[code + 1]):
            row, column = rows[entry], columns[entry]
            for condition in range(state.shape[1]):
                after[row, condition] += values[entry, condition] * state[column, condition]
        state, after = after, state
    return state


@lru_cache(maxsize=64)
def _tables(noise, qubits):
    """Each operation's entries that are not zero, the first states, and the measurement."""
    size = 5 if noise.leakage else 4
    bits = list(product((0, 1), repeat=qubits))
    factors = {
        "fixed": np.ones(len(bits) if noise.failed_reset else 1),
        "gaussian": _NORMAL,
        "mains": math.sqrt(2) * np.sin(2 * np.pi * (np.arange(PHASES) + 0.5) / PHASES),
    }[noise.angles]
    matrices = np.stack([_operations(noise, qubits, size, factor) for factor in factors], axis=-1)
    codes, rows, columns = np.nonzero(np.abs(matrices).max(axis=-1) > 1e-14)
    starts = np.searchsorted(codes, np.arange(len(matrices) + 1))
    prepared = np.array([[1.0, 0, 0, 1, 0], [1, 0, 0, -1, 0]])[:, :size]
    read = np.array([[0.5, 0, 0, 0.5, 0], [0.5, 0, 0, -0.5, 1]])[:, :size]
    first = bits if noise.failed_reset else bits[:1] * len(factors)
    state = np.stack([reduce(np.kron, prepared[list(own)]) for own in first], axis=-1)
    effects = np.array([reduce(np.kron, read[list(own)]) for own in bits])
    return starts, rows, columns, matrices[codes, rows, columns], state, effects


def _operations(noise, qubits, size, factor):
    def widened(matrix):
        return block_diag(matrix, np.eye(size - 4))

    singles = [_transfer(_turn(_Z, quarters * np.pi / 2)) for quarters in range(4)]
    for angle in (np.pi / 2, np.pi):
        pulse = _transfer(_turn(_X, angle * (1 + factor * noise.amplitude)))
        singles.append(_depolarizing(noise.pulse, 4) @ pulse)
    operations = [
        reduce(np.kron, [widened(gate) if k == qubit else np.eye(size) for k in range(qubits)])
        for qubit in range(qubits)
        for gate in singles
    ]
    cz = np.eye(size**qubits)
    if qubits == 2:
        unleaked = [size * a + b for a in range(4) for b in range(4)]
        gate = _turn(np.kron(_Z, _Z), factor * noise.zz) @ np.diag([1, 1, 1, -1])
        cz[np.ix_(unleaked, unleaked)] = _depolarizing(noise.cz, 16) @ _transfer(gate)
    damping = np.diag([1, *[math.sqrt(1 - noise.damping)] * 2, 1 - noise.damping])
    damping[3, 0] = noise.damping
    step = widened(damping @ _transfer(_turn(_Z, factor * noise.detuning)))
    if noise.leakage:
        leak = np.diag([1 - noise.leakage] * 4 + [1 - noise.seepage])
        leak[4, 0], leak[0, 4] = noise.leakage, noise.seepage
        step = leak @ step
    return np.array([*operations, cz, reduce(np.kron, [step] * qubits)])


def _turn(axis, angle):
    return math.cos(angle / 2) * np.eye(len(axis)) - 1j * math.sin(angle / 2) * axis


def _transfer(unitary):
    pairs = [np.kron(a, b) for a in _PAULIS for b in _PAULIS]
    basis = _PAULIS if len(unitary) == 2 else np.array(pairs)
    turned = unitary @ basis @ unitary.conj().T
    return np.einsum("iab,jba->ij", basis, turned).real / len(unitary)


def _depolarizing(infidelity, size):
    return np.diag([1.0] + [1 - infidelity * size / (size - 1)] * (size - 1))
