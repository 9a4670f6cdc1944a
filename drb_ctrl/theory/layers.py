"""One view of a sampler's layers: one-qubit gates, and then disjoint two-qubit gates.

Compiled layers are seen as the logical gates that they stand for.
"""

from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from drb_ctrl.circuits.samplers.base import PROBED_LAYERS, Sampler
from drb_ctrl.circuits.samplers.matchings import Arc, Indices, one_step, two_steps
from drb_ctrl.circuits.samplers.singles import Singles
from drb_ctrl.circuits.samplers.structure import native_pair_gates
from drb_ctrl.core.ops import LAYER, PAIR, RZ, STEP, Ops, is_barrier, join
from drb_ctrl.synthesis.haar import angle_word
from drb_ctrl.theory.gate_sets import Floats
from drb_schemas.cliffords import Matrix
from drb_schemas.gates import compose

NONE = -1

# The mean over these equals the mean over the circle, for anything quadratic in transfer matrices.
_ANGLES = 2 * np.pi * np.arange(5) / 5


class LayerTable(NamedTuple):
    """Layers as arrays, by layer and qubit."""

    singles: Indices
    """The code and the angle of the one-qubit gate; those of the identity where there is none."""
    partners: Indices
    """The second qubit of the arc that starts here, or `NONE`."""

    @property
    def arcs(self) -> set[Arc]:
        """Those that carry a gate in some layer."""
        size = self.partners.shape[1]
        keys = np.unique((self.partners + size * np.arange(size))[self.partners != NONE])
        return {divmod(key, size) for key in keys.tolist()}

    @property
    def mates(self) -> Indices:
        """As `partners`, but from both ends of an arc."""
        mates = self.partners.copy()
        layers, firsts = np.nonzero(mates != NONE)
        mates[layers, self.partners[layers, firsts]] = firsts
        return mates


def tabled(ops: Ops, size: int) -> LayerTable:
    """Layers in which a qubit has at most a one-qubit gate and then a two-qubit gate."""
    layers = np.cumsum(ops[:, 0] == LAYER)
    singles = np.zeros((layers[-1], size, 2), dtype=np.int32)
    partners = np.full((layers[-1], size), NONE, dtype=np.int32)
    paired = ops[:, 0] == PAIR
    alone = ~(paired | is_barrier(ops))
    singles[layers[alone], ops[alone, 1]] = ops[alone, ::2]
    partners[layers[paired], ops[paired, 1]] = ops[paired, 2]
    return LayerTable(singles, partners)


def has_simple_layers(sampler: Sampler) -> bool:
    """Whether a `LayerTable` can hold the layers. A sample decides where they are not described."""
    if sampler.structure.gates:
        return True
    listed = sampler.structure.listed
    ops = listed[0] if listed else sampler.sample(PROBED_LAYERS, np.random.default_rng(0))
    turned: set[int] = set()
    paired: set[int] = set()
    for code, a, b in ops.tolist():
        if code == LAYER:
            turned, paired = set(), set()
        elif code == PAIR:
            if a in paired or b in paired:
                return False
            paired |= {a, b}
        elif code != STEP:
            if a in turned or a in paired:
                return False
            turned.add(a)
    return True


def draw(sampler: Sampler, depth: int, rng: np.random.Generator) -> LayerTable:
    """Consecutive random layers."""
    sample = sampler.structure.sample_logical or sampler.sample
    return tabled(sample(depth, rng), sampler.register.size)


def has_two_steps(sampler: Sampler) -> bool:
    """Whether a qubit is known to get a one-qubit gate also when it is in a two-qubit gate."""
    gates = sampler.structure.gates
    return gates is not None and gates.two_steps


def pair_gates(sampler: Sampler) -> Mapping[Arc, Matrix]:
    """The unitary on each arc that the sampler may choose from."""
    if gates := sampler.structure.gates:
        return gates.pair_gates
    return native_pair_gates(sampler.register, sampler.register.arc_gates)


def single_choices(singles: Singles) -> tuple[Indices, Floats]:
    """The code and angle of each one-qubit gate, and its chance. A free angle takes five values."""
    choices, chances = singles.choices, np.full(len(singles.choices), 1 / len(singles.choices))
    if singles.free_angle is None:
        return choices, chances
    turns = np.array([(RZ, angle_word(angle)) for angle in _ANGLES], dtype=np.int32)
    return (
        np.vstack([np.delete(choices, singles.free_angle, axis=0), turns]),
        np.append(chances[1:], np.full(len(turns), chances[0] / len(turns))),
    )


def every_layer(sampler: Sampler) -> tuple[Ops, Floats] | None:
    """All layers and their chances, if they are listed or are on one or two qubits."""
    size, structure = sampler.register.size, sampler.structure
    if structure.listed:
        return structure.listed
    if size > 2 or structure.gates is None:
        return None
    choices, chances = single_choices(structure.gates.singles)
    picks = np.array(list(product(range(len(choices)), repeat=size)))
    singles = np.insert(choices[picks], 1, np.arange(size), axis=2)
    arcs, density = list(pair_gates(sampler)), sampler.density or 0.0
    parts, weights = [], []
    arc_chances: dict[Arc | None, float] = {None: 1 - density}
    arc_chances.update({arc: density / len(arcs) for arc in arcs})
    arrange = two_steps if structure.gates.two_steps else one_step
    for arc, chance in arc_chances.items():
        partners = np.full(picks.shape, NONE, dtype=np.int32)
        if arc:
            partners[:, arc[0]] = arc[1]
        if chance > 0:
            parts.append(arrange(singles, partners))
            weights.append(chance * chances[picks].prod(axis=1))
    return join(parts), np.concatenate(weights)


def unitaries(sampler: Sampler, table: LayerTable) -> Matrix:
    """Each layer of a group of one or two qubits."""
    register, gates = sampler.register, pair_gates(sampler)
    found = []
    for singles, partners in zip(table.singles.tolist(), table.partners.tolist(), strict=True):
        steps: list[tuple[Matrix, tuple[int, ...]]] = [
            (register.one_qubit_matrix(*single), (qubit,)) for qubit, single in enumerate(singles)
        ]
        steps += [(gates[a, b], (a, b)) for a, b in enumerate(partners) if b != NONE]
        found.append(compose(register.size, steps))
    return np.array(found)
