"""What a sampler may tell about its layers, beyond drawing them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from drb_ctrl.circuits.samplers.matchings import Arc
from drb_ctrl.circuits.samplers.singles import Singles
from drb_ctrl.core.ops import Ops
from drb_ctrl.core.register import Floats, Register
from drb_schemas.cliffords import Matrix


@dataclass(frozen=True)
class IndependentGates:
    """Each qubit draws its own one-qubit gate, and disjoint arcs get two-qubit gates.

    The share of qubits in two-qubit gates is the sampler's `density`.
    """

    singles: Singles
    pair_gates: Mapping[Arc, Matrix]
    """The unitary on each arc that may be chosen."""
    two_steps: bool
    """Whether a qubit in a two-qubit gate gets its one-qubit gate too, before it."""
    every_arc_occurs: bool = False
    """Whether that is so at any density above 0. If not, the arcs are chosen by edge grab."""


@dataclass(frozen=True)
class Structure:
    """Every default means "unknown", and theory then samples the layers or gives no answer."""

    period: int | None = None
    """1 if layers are independent and alike; p if they take p distributions in turn."""
    gates: IndependentGates | None = None
    listed: tuple[Ops, Floats] | None = None
    """All the layers, and the chance of each."""
    is_random_clifford: bool = False
    """Whether each layer is known to be a uniformly random Clifford on the whole group."""
    sample_logical: Callable[[int, np.random.Generator], Ops] | None = None
    """Where layers are compiled from other gates: draws them as they are before that."""

    @property
    def is_complete(self) -> bool:
        """Whether it tells which gates never occur, as no sample can."""
        return self.gates is not None or self.listed is not None

    @property
    def draws_native_gates(self) -> bool:
        """Whether `gates` is known, and is what the device plays."""
        return self.gates is not None and self.sample_logical is None

    @property
    def twirls_between_pair_gates(self) -> bool | None:
        """Whether a qubit gets a fresh Pauli twirl before each native two-qubit gate.

        Coherent errors of successive gates then cannot add up. None if it is unknown.
        """
        if self.gates is None:
            return None
        return self.draws_native_gates and self.gates.two_steps and self.gates.singles.twirls


def native_pair_gates(register: Register, arcs: Iterable[Arc]) -> dict[Arc, Matrix]:
    """The unitary of the device's own gate on each arc."""
    return {arc: register.pair_matrices[register.arc_gates[arc]] for arc in arcs}
