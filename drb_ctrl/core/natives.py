"""Each one-qubit Clifford in a device's native gates, with the fewest physical pulses."""

import heapq
from collections.abc import Collection, Sequence
from typing import NamedTuple

from drb_schemas.cliffords import clifford_index, clifford_products
from drb_schemas.device import Device


class Native(NamedTuple):
    """A native one-qubit gate at fixed angles."""

    name: str
    parameters: tuple[float, ...]
    clifford: int | None
    """Which of the 24 it is, if any."""


Word = tuple[Native, ...]


def native_gates(device: Device) -> tuple[Native, ...]:
    """The device's fixed one-qubit gates, and its rotations at every multiple of π/2."""
    return tuple(
        Native(name, angles, clifford_index(device.gates[name].matrix(*angles)))
        for name in dict.fromkeys(device.one_qubit_gates)
        for angles in device.gates[name].clifford_candidates()
    )


def shortest_words(natives: Sequence[Native], virtual: Collection[str]) -> tuple[Word, ...]:
    """For each Clifford, the gates with the fewest pulses, and then the fewest gates."""
    products = clifford_products()
    words: dict[int, Word] = {}
    frontier: list[tuple[int, int, tuple[int, ...], int]] = [(0, 0, (), 0)]
    while len(words) < 24:
        pulses, length, word, clifford = heapq.heappop(frontier)
        if clifford in words:
            continue
        words[clifford] = tuple(natives[k] for k in word)
        for k, native in enumerate(natives):
            if native.clifford is not None:
                cost = pulses + (native.name not in virtual)
                reached = int(products[clifford, native.clifford])
                heapq.heappush(frontier, (cost, length + 1, (*word, k), reached))
    return tuple(words[clifford] for clifford in range(24))
