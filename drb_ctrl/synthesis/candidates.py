"""The stabilizers of a state that are cheapest to shrink to one qubit.

They are found by information sets: elimination pushes the generators into a random connected
patch, and the products of the rows that end up there are tried.
"""

import numpy as np

from drb_ctrl.core.jit import subkernel
from drb_ctrl.synthesis.costs import Record
from drb_ctrl.synthesis.masks import WIDTH, as_int64, count, members
from drb_ctrl.synthesis.patches import patch_over

KEPT = 40
"""The most stabilizers that are kept as candidates."""
_WINDOW = 3
"""How much dearer than the cheapest they may be."""

CANDIDATES = np.dtype(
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
    return float(as_int64(scratch.seed >> np.uint64(11))) * 2.0**-53


@subkernel
def biased_index(scratch: Record, size: int, bias: float) -> int:
    """A random index below `size`. The first is `bias` times as likely as if they were uniform."""
    share = uniform(scratch)
    return int(size * share / (share + bias * (1 - share)))


@subkernel
def random_member(scratch: Record, mask: int) -> int:
    """A random member."""
    skip = int(uniform(scratch) * count(mask))
    for member in members(mask):
        if not skip:
            return member
        skip -= 1
    return 0


@subkernel
def offer(chip: Record, candidates: Record, x: int, z: int) -> None:
    """Make a stabilizer a candidate if it is new and cheap enough."""
    weight, known = count(x | z), False
    if not 0 < weight <= candidates.limit + 1:
        return
    for k in range(candidates.size):
        known |= (candidates.x[k] == x) & (candidates.z[k] == z)
    if known:
        return
    spare = (candidates.limit + 1 - weight) >> chip.gap_cost
    patch = patch_over(chip, x | z, candidates.live, candidates.roots, spare)
    if not patch:
        return
    cost = weight - 1 + (count(patch) - weight << chip.gap_cost)
    candidates.size += candidates.size < KEPT
    k = candidates.size - 1
    while k and candidates.cost[k - 1] > cost:
        candidates.x[k], candidates.z[k] = candidates.x[k - 1], candidates.z[k - 1]
        candidates.patch[k], candidates.cost[k] = candidates.patch[k - 1], candidates.cost[k - 1]
        k -= 1
    candidates.x[k], candidates.z[k], candidates.patch[k], candidates.cost[k] = x, z, patch, cost
    candidates.limit = candidates.cost[0] + _WINDOW
    if candidates.size == KEPT and candidates.cost[KEPT - 1] <= candidates.limit:
        candidates.limit = candidates.cost[KEPT - 1] - 1


@subkernel
def explore(chip: Record, candidates: Record, scratch: Record) -> None:
    """Offer the stabilizers of one random information set."""
    size = count(candidates.live)
    _grow(chip, candidates, scratch)
    _eliminate(candidates, scratch)
    words = 0
    for row in range(size - 1, size - 1 - chip.span if size > chip.span else -1, -1):
        x, z = candidates.x[KEPT + row], candidates.z[KEPT + row]
        scratch.x[words], scratch.z[words] = x, z
        words += 1
        if row + 1 < size and scratch.pivots[row] == scratch.pivots[row + 1]:
            scratch.x[words] = x ^ candidates.x[KEPT + row + 1]
            scratch.z[words] = z ^ candidates.z[KEPT + row + 1]
            words += 1
    scratch.x[words] = scratch.z[words] = 0
    for first in range(words):
        for second in range(words, first, -1):
            x, z = scratch.x[first] ^ scratch.x[second], scratch.z[first] ^ scratch.z[second]
            if count(x | z) <= candidates.limit + 1:
                offer(chip, candidates, x, z)


@subkernel
def _grow(chip: Record, candidates: Record, scratch: Record) -> None:
    """Order the live qubits so that each but the first, a root, is next to an earlier one."""
    order = scratch.order
    order[0] = random_member(scratch, candidates.roots)
    seen, end = 1 << order[0], 1
    for k in range(count(candidates.live)):
        pick = k + int(uniform(scratch) * (end - k))
        order[k], order[pick] = order[pick], order[k]
        for qubit in members(chip.neighbours[order[k]] & candidates.live & ~seen):
            order[end] = qubit
            end += 1
        seen |= chip.neighbours[order[k]]


@subkernel
def _eliminate(candidates: Record, scratch: Record) -> None:
    """The generators in reduced echelon form, with pivots on the last qubits of the order.

    One more row than there are live qubits is read, and ends up zero.
    """
    size = count(candidates.live)
    rank, end = KEPT, KEPT + size + (size < WIDTH)
    for column in range(2 * size - 1, -1, -1):
        qubit = scratch.order[column >> 1]
        on_x, on_z = (column & 1) << qubit, (~column & 1) << qubit
        row = rank
        while row < end and not (candidates.x[row] & on_x | candidates.z[row] & on_z):
            row += 1
        if row == end:
            continue
        x, z = candidates.x[row], candidates.z[row]
        candidates.x[row], candidates.z[row] = candidates.x[rank], candidates.z[rank]
        for row in range(KEPT, end):
            hit = -as_int64((candidates.x[row] & on_x | candidates.z[row] & on_z) != 0)
            candidates.x[row] ^= x & hit
            candidates.z[row] ^= z & hit
        candidates.x[rank], candidates.z[rank] = x, z
        scratch.pivots[rank - KEPT] = qubit
        rank += 1
