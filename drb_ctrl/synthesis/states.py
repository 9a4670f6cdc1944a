"""Uniformly random stabilizer states."""

import numpy as np

from drb_ctrl.core.paulis import Paulis


def random_state(size: int, rng: np.random.Generator) -> Paulis:
    """A uniformly random stabilizer state, signs included.

    Each generator is uniform over the Paulis that commute with those before it and are no product
    of them. Every state has equally many such lists of generators.
    """
    # A Pauli is an integer: its X part, and above that its Z part.
    commuting = [1 << bit for bit in range(2 * size)]
    generators: list[int] = []
    while len(generators) < size:
        drawn = 0
        for pauli, coin in zip(commuting, rng.random(len(commuting)).tolist(), strict=True):
            if coin < 0.5:
                drawn ^= pauli
        dual = drawn >> size | (drawn & ((1 << size) - 1)) << size
        clashing = [k for k, pauli in enumerate(commuting) if (pauli & dual).bit_count() & 1]
        # Only a product of the earlier generators commutes with everything that they commute with.
        if clashing:
            generators.append(drawn)
            for k in clashing[1:]:
                commuting[k] ^= commuting[clashing[0]]
            del commuting[clashing[0]]
    packed = b"".join(pauli.to_bytes(size // 4 + 1, "little") for pauli in generators)
    bits = np.unpackbits(np.frombuffer(packed, np.uint8).reshape(size, -1), 1, bitorder="little")
    signs = (rng.random(size) < 0.5).astype(np.uint8)
    return Paulis(bits[:, :size] + 2 * bits[:, size : 2 * size], signs)
