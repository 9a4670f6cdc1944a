"""The R-matrix theory: the exact decay of one qubit whose gates generate a finite group."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drb_ctrl.theory.gate_sets import Floats, GateSet
from drb_schemas.errors import InputError

MAX_ORDER = 240

_ZERO = (1.0, 0.0, 0.0, 1.0)


def _group(gates: GateSet) -> tuple[Floats, NDArray[np.int64]]:
    """The group's elements, the identity first, and the element that each gate takes each to."""
    if gates.ideal.shape[1] != 4:
        raise InputError("The exact decay is for one qubit. On two, use GateSet.r_gamma.")
    elements: list[Floats] = [np.eye(4)]
    products = []
    for element in elements:
        for moved in gates.ideal @ element:
            distances = abs(np.array(elements) - moved).max(axis=(1, 2))
            if distances.min() > 1e-7:
                products.append(len(elements))
                elements.append(moved)
            else:
                products.append(int(distances.argmin()))
        if len(elements) > MAX_ORDER:
            raise InputError(
                f"The gates generate more than {MAX_ORDER} rotations, so they have no R matrix of "
                "a workable size. Use GateSet.r_gamma."
            )
    return np.array(elements), np.reshape(products, (len(elements), -1)).T


def _r_matrix(gates: GateSet, products: NDArray[np.int64]) -> Floats:
    order = products.shape[1]
    blocks = np.zeros((order, 4, order, 4))
    for weight, noisy, targets in zip(gates.weights, gates.noisy, products, strict=True):
        blocks[targets, :, np.arange(order)] += weight * noisy
    return blocks.reshape(4 * order, 4 * order)


def r_matrix(gates: GateSet) -> Floats:
    """R = Σ weight · (the gate's regular representation) ⊗ noisy. The identity comes first."""
    return _r_matrix(gates, _group(gates)[1])


def exact_decay(
    gates: GateSet,
    depths: Sequence[int],
    *,
    ends: Callable[[Floats], ArrayLike] | None = None,
    state: ArrayLike = _ZERO,
    effect: ArrayLike = _ZERO,
) -> Floats:
    """The mean success probability at each depth, over all circuits.

    A circuit is a random element of the group, the gates, and the inverse of it all. `ends` maps
    the transfer matrix of the first or last element to what is played; by default, itself.
    `state` holds Tr(Pρ) and `effect` Tr(PE), for P = I, X, Y, Z; both default to |0⟩⟨0|.
    """
    if any(depth < 0 or depth != int(depth) for depth in depths):
        raise InputError("depths: each must be a whole number, and not negative.")
    if np.shape(state) != (4,) or np.shape(effect) != (4,):
        raise InputError("state and effect: each takes four numbers, for I, X, Y and Z.")
    elements, products = _group(gates)
    as_played = ends or np.asarray
    start = np.array([as_played(element) for element in elements]) @ np.asarray(state, dtype=float)
    finish = np.asarray(effect, dtype=float) @ np.array(
        [as_played(element.T) for element in elements]
    )
    matrix = _r_matrix(gates, products)
    vector = start.ravel() / len(elements)
    reached = 0
    found = {}
    for depth in sorted(set(map(int, depths))):
        vector = np.linalg.matrix_power(matrix, depth - reached) @ vector
        reached = depth
        found[depth] = finish.ravel() @ vector / 2
    return np.array([found[depth] for depth in depths])
