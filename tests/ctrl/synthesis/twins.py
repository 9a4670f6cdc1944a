"""Slow and obvious readings of states and circuits, through stim."""

from functools import cache
from itertools import product

import numpy as np
import stim

from drb_ctrl.core.ops import PAIR, is_barrier
from drb_ctrl.core.register import Register
from drb_schemas.cliffords import CLIFFORDS
from tests.support import make_device

LETTERS = "IXZY"


def register_of(*arguments, **fields):
    device = make_device(*arguments, **fields)
    return Register(device, device.qubits)


def pauli(letters, sign=0):
    return stim.PauliString("+-"[sign] + "".join(LETTERS[letter] for letter in letters))


def letters_of(string):
    return [LETTERS.index("IXYZ"[letter]) for letter in string]


def strings(paulis):
    return [pauli(*row) for row in zip(paulis.letters, paulis.signs, strict=True)]


def simulator_in(state):
    simulator = stim.TableauSimulator()
    simulator.set_state_from_stabilizers(strings(state))
    return simulator


@cache
def _gate(entries):
    matrix = np.reshape(entries, (int(len(entries) ** 0.5), -1))
    return stim.Tableau.from_unitary_matrix(matrix, endian="big")


def tableau(register, ops):
    """What a circuit does. A gate on a pair that has none raises KeyError."""
    total = stim.Tableau(register.size)
    for code, a, b in ops[~is_barrier(ops)].tolist():
        if code == PAIR:
            total.append(
                _gate(tuple(register.pair_matrices[register.arc_gates[a, b]].flat)), [a, b]
            )
        else:
            total.append(_gate(tuple(CLIFFORDS[code].flat)), [a])
    return total


@cache
def move(p, q, swaps):
    """The rotation by a quarter turn about P⊗Q, and then perhaps a swap."""
    text = f"SPP {LETTERS[p]}0*{LETTERS[q]}1" + "\nSWAP 0 1" * swaps
    return stim.Circuit(text).to_tableau()


def group(state):
    """Every stabilizer of a state as a tuple of letters, the identity first."""
    choices = np.array(list(product((False, True), repeat=len(state.letters))))
    products = np.bitwise_xor.reduce(choices[:, :, None] * state.letters, axis=1)
    return [tuple(row) for row in products.tolist()]
