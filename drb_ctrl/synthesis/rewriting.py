"""Rewritings that keep what a circuit does."""

import numpy as np
from numpy.typing import NDArray

from drb_adapters.timing import start_times
from drb_ctrl.core.jit import kernel
from drb_ctrl.core.ops import LAYER, PAIR, STEP, Ops, as_ops, is_barrier, join
from drb_ctrl.core.register import Register
from drb_schemas.cliffords import clifford_products


def merge_cliffords(ops: Ops) -> Ops:
    """Each run of one-qubit Cliffords on a qubit as one. Nothing merges across a barrier."""
    merged = ops.copy()
    return np.asarray(merged[_merge(merged, clifford_products())]) if len(ops) else merged


@kernel
def _merge(ops: Ops, products: NDArray[np.int32]) -> NDArray[np.bool_]:
    keep = np.ones(len(ops), dtype=np.bool_)
    size = 0
    for k in range(len(ops)):
        size = max(size, ops[k, 1] + 1, ops[k, 2] + 1 if ops[k, 0] == PAIR else 0)
    open_row = np.full(size, -1)
    for k in range(len(ops)):
        code, a = ops[k, 0], ops[k, 1]
        if code in (STEP, LAYER):
            open_row[:] = -1
        elif code >= PAIR:
            open_row[a] = -1
            if code == PAIR:
                open_row[ops[k, 2]] = -1
        elif open_row[a] < 0:
            open_row[a] = k
        else:
            ops[open_row[a], 0] = products[ops[open_row[a], 0], code]
            keep[k] = False
    return keep


def in_steps(register: Register, ops: Ops, *, fewest: bool = False) -> Ops:
    """Gates cut into steps, each as early as it can be, with exclusive edges kept apart.

    A qubit has one gate a step; with `fewest`, only exclusive edges start a new one. No barrier
    follows the last step.
    """
    sets = register.exclusive_sets
    if not len(ops) or (fewest and not sets):
        return ops
    rows = ops.tolist()
    sites = [(a, b) if code == PAIR else (a,) for code, a, b in rows]
    # The edge that has each exclusive set in each step.
    holders: dict[tuple[int, int], set[int]] = {}

    def first_free_step(row: int, step: int) -> int:
        _, a, b = rows[row]
        own, edge = sets.get((a, b), ()), {a, b}
        while any(holders.get((step, number), edge) != edge for number in own):
            step += 1
        holders.update({(step, number): edge for number in own})
        return step

    lengths = [0 if fewest else 1] * len(sites)
    steps = start_times(sites, lengths, postpone=first_free_step if sets else None)
    return _ordered(ops, steps, np.full(steps.max(), STEP))


def side_by_side(parts: list[tuple[int, Ops]]) -> Ops:
    """Circuits on disjoint qubits as one, layer with layer and step with step.

    Each comes with the position of its first qubit. All have as many layers.
    """
    if len(parts) == 1 and not parts[0][0]:
        return parts[0][1]
    shifted = []
    for offset, ops in parts:
        moved = ops.copy()
        moved[~is_barrier(ops), 1] += offset
        moved[ops[:, 0] == PAIR, 2] += offset
        # Closing the tail makes it a layer like the others.
        shifted.append(join([moved, as_ops([LAYER, 0, 0])]))
    ends = [np.flatnonzero(ops[is_barrier(ops), 0] == LAYER) + 1 for ops in shifted]
    lengths = np.max([np.diff(end, prepend=0) for end in ends], axis=0)
    starts = np.cumsum(lengths) - lengths
    gates, steps = [], []
    for ops, end in zip(shifted, ends, strict=True):
        barriers = is_barrier(ops)
        layer = np.cumsum(ops[:, 0] == LAYER)[~barriers]
        gates.append(ops[~barriers])
        steps.append(starts[layer] + np.cumsum(barriers)[~barriers] - np.append(0, end)[layer])
    codes = np.full(lengths.sum(), STEP)
    codes[starts + lengths - 1] = LAYER
    return _ordered(join(gates), np.concatenate(steps), codes[:-1])


def _ordered(gates: Ops, steps: NDArray[np.integer], barriers: NDArray[np.integer]) -> Ops:
    """Gates sorted into their steps, with the code `barriers[k]` after step k."""
    closers = np.zeros((len(barriers), 3), dtype=np.int32)
    closers[:, 0] = barriers
    keys = np.concatenate([steps, np.arange(len(barriers))])
    return np.asarray(join([gates, closers])[np.argsort(keys, kind="stable")])
