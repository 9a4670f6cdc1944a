"""The paper's example gate sets, with their two-qubit gates chosen by edge grab."""

from typing import ClassVar

import numpy as np

from drb_ctrl.circuits.samplers.base import Sampler
from drb_ctrl.circuits.samplers.matchings import Matchings, one_step, two_steps
from drb_ctrl.circuits.samplers.singles import Singles
from drb_ctrl.circuits.samplers.structure import IndependentGates, Structure, native_pair_gates
from drb_ctrl.core.ops import Ops
from drb_ctrl.core.register import Register
from drb_schemas.experiment import Experiment


class EdgeGrab(Sampler):
    """Sets 2 and 3: two-qubit gates on some edges, and a one-qubit gate on each other qubit."""

    continuous: ClassVar[bool] = False

    def __init__(self, register: Register, experiment: Experiment) -> None:
        super().__init__(register, experiment)
        names = experiment.one_qubit_gates or (("sx", "rz") if self.continuous else None)
        self.singles = Singles(register, names, continuous=self.continuous)
        self.matchings = Matchings(
            register.labels, list(register.arc_gates), register.exclusive_sets, experiment.density
        )
        self.density = self.matchings.density
        self.is_clifford = self.singles.is_clifford and register.has_clifford_pairs

    def sample(self, depth: int, rng: np.random.Generator) -> Ops:
        return one_step(self.singles.draw(depth, rng), self.matchings.draw(depth, rng))

    def describe(self) -> Structure:
        pairs = native_pair_gates(self.register, self.register.arc_gates)
        return Structure(period=1, gates=IndependentGates(self.singles, pairs, two_steps=False))


class Universal(EdgeGrab):
    """Set 1: the one-qubit gate is X(π/2) or Z(θ), each half the time, with θ uniform."""

    continuous = True


class TwoStep(EdgeGrab):
    """Set 4: a one-qubit gate on every qubit, and then a step of two-qubit gates."""

    def sample(self, depth: int, rng: np.random.Generator) -> Ops:
        return two_steps(self.singles.draw(depth, rng), self.matchings.draw(depth, rng))

    def describe(self) -> Structure:
        pairs = native_pair_gates(self.register, self.register.arc_gates)
        return Structure(period=1, gates=IndependentGates(self.singles, pairs, two_steps=True))
