"""Cuts a design into batches that fit the instrument, and that each mix all depths."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

Batch = NDArray[np.intp]


def split_into_batches(
    depths: NDArray[np.int64],
    footprints: Sequence[Mapping[str, int]],
    capacity: Mapping[str, int],
    most: int,
    rng: np.random.Generator,
) -> list[Batch]:
    """Few batches of at most `most` circuits, each in a shuffled order, as indices into `depths`.

    The circuits are dealt out by depth like cards, so that the batches are alike in size and
    each has its share of every depth. Every circuit must fit on its own.
    """
    order = np.lexsort((rng.random(len(depths)), depths))
    # The number of circuits counts as one more resource, of which each circuit needs 1.
    rows = [[1] + [footprint.get(name, 0) for name in capacity] for footprint in footprints]
    needs = np.array(rows)[order]
    room = np.array([most, *capacity.values()])
    count = max(math.ceil((needs.sum(axis=0) / room.clip(1)).max()), 1)
    while count < len(order):
        dealt = np.pad(needs, [(0, -len(order) % count), (0, 0)]).reshape(-1, count, len(room))
        if (dealt.sum(axis=0) <= room).all():
            break
        count += 1 + count // 50
    count = min(count, len(order))
    return [rng.permutation(order[first::count]) for first in range(count)]
