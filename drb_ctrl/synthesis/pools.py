"""The stabilizers of a state that are cheapest to shrink to one qubit.

They are found by information sets: elimination pushes the generators into a random connected
patch, and the products of the rows that end up there are tried.
"""

import numpy as np

from drb_ctrl.core.jit import subkernel
from drb_ctrl.synthesis.costs import Record
from drb_ctrl.synthesis.masks import WIDTH, count, members, wide
from drb_ctrl.synthesis.patches import patch_over

KEPT = 40
"""The most stabilizers that a pool holds."""
_WINDOW = 3
"""How much dearer than the cheapest they may be."""

POOL = np.dtype(
    [
        ("live", "i8"),  # The qubits that are still entangled.
        ("roots", "i8"),  # Those of them that can go without cutting the rest in two.
        ("size", "i8"),
        ("limit", "i8"),  # The highest cost that is still let in.
        # `size` stabilizers, cheapest first, and from `KEPT` on the state's generators.
        ("x", "i8", KEPT + WIDTH),
        ("z", "i8", KEPT + WIDTH),
        ("patch", "i8", KEPT),
        ("cost", "i8", KEPT),
    ]
)
"""A state without its signs, and its cheapest stabilizers."""

SCRATCH = np.dtype(
    [
        ("seed", "u8"),
        ("order", "i8", WIDTH),
        ("pivots", "i8", WIDTH),
        ("x", "i8", 2 * WIDTH),
        ("z", "i8", 2 * WIDTH),
    ]
)


@subkernel
def uniform(scratch: Record) -> float:
    """In [0, 1), from Knuth's 64-bit linear congruential generator."""
    scratch.seed = scratch.seed * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(wide(scratch.seed >> np.uint64(11))) * 2.0**-53


@subkernel
def early(scratch: Record, size: int, bias: float) -> int:
    """A random index below `size`. The first is `bias` times as likely as if they were uniform."""
    share = uniform(scratch)
    return int(size * share / (share + bias * (1 - share)))


@subkernel
def any_of(scratch: Record, mask: int) -> int:
    """A random member."""
    skip = int(uniform(scratch) * count(mask))
    for member in members(mask):
        if not skip:
            return member
        skip -= 1
    return 0


@subkernel
def offer(chip: Record, pool: Record, x: int, z: int) -> None:
    """Let a stabilizer into the pool if it is new and cheap enough."""
    weight, known = count(x | z), False
    if not 0 < weight <= pool.limit + 1:
        return
    for k in range(pool.size):
        known |= (pool.x[k] == x) & (pool.z[k] == z)
    if known:
        return
    spare = (pool.limit + 1 - weight) >> chip.gap_cost
    patch = patch_over(chip, x | z, pool.live, pool.roots, spare)
    if not patch:
        return
    cost = weight - 1 + (count(patch) - weight << chip.gap_cost)
    pool.size += pool.size < KEPT
    k = pool.size - 1
    while k and pool.cost[k - 1] > cost:
        pool.x[k], pool.z[k] = pool.x[k - 1], pool.z[k - 1]
        pool.patch[k], pool.cost[k] = pool.patch[k - 1], pool.cost[k - 1]
        k -= 1
    pool.x[k], pool.z[k], pool.patch[k], pool.cost[k] = x, z, patch, cost
    pool.limit = pool.cost[0] + _WINDOW
    if pool.size == KEPT and pool.cost[KEPT - 1] <= pool.limit:
        pool.limit = pool.cost[KEPT - 1] - 1


@subkernel
def explore(chip: Record, pool: Record, scratch: Record) -> None:
    """Offer the stabilizers of one random information set."""
    size = count(pool.live)
    _grow(chip, pool, scratch)
    _eliminate(pool, scratch)
    words = 0
    for row in range(size - 1, size - 1 - chip.span if size > chip.span else -1, -1):
        x, z = pool.x[KEPT + row], pool.z[KEPT + row]
        scratch.x[words], scratch.z[words] = x, z
        words += 1
        if row + 1 < size and scratch.pivots[row] == scratch.pivots[row + 1]:
            scratch.x[words] = x ^ pool.x[KEPT + row + 1]
            scratch.z[words] = z ^ pool.z[KEPT + row + 1]
            words += 1
    scratch.x[words] = scratch.z[words] = 0
    for first in range(words):
        for second in range(words, first, -1):
            x, z = scratch.x[first] ^ scratch.x[second], scratch.z[first] ^ scratch.z[second]
            if count(x | z) <= pool.limit + 1:
                offer(chip, pool, x, z)


@subkernel
def _grow(chip: Record, pool: Record, scratch: Record) -> None:
    """Order the live qubits so that each but the first, a root, is next to an earlier one."""
    order = scratch.order
    order[0] = any_of(scratch, pool.roots)
    seen, end = 1 << order[0], 1
    for k in range(count(pool.live)):
        pick = k + int(uniform(scratch) * (end - k))
        order[k], order[pick] = order[pick], order[k]
        for qubit in members(chip.neighbours[order[k]] & pool.live & ~seen):
            order[end] = qubit
            end += 1
        seen |= chip.neighbours[order[k]]


@subkernel
def _eliminate(pool: Record, scratch: Record) -> None:
    """The generators in reduced echelon form, with pivots on the last qubits of the order.

    One more row than there are live qubits is read, and ends up zero.
    """
    size = count(pool.live)
    rank, end = KEPT, KEPT + size + (size < WIDTH)
    for column in range(2 * size - 1, -1, -1):
        qubit = scratch.order[column >> 1]
        on_x, on_z = (column & 1) << qubit, (~column & 1) << qubit
        row = rank
        while row < end and not (pool.x[row] & on_x | pool.z[row] & on_z):
            row += 1
        if row == end:
            continue
        x, z = pool.x[row], pool.z[row]
        pool.x[row], pool.z[row] = pool.x[rank], pool.z[rank]
        for row in range(KEPT, end):
            hit = -wide((pool.x[row] & on_x | pool.z[row] & on_z) != 0)
            pool.x[row] ^= x & hit
            pool.z[row] ^= z & hit
        pool.x[rank], pool.z[rank] = x, z
        scratch.pivots[rank - KEPT] = qubit
        rank += 1
