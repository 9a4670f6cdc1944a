"""What a layer sampler is."""

import inspect
from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np

from drb_ctrl.circuits.samplers.singles import is_clifford_code
from drb_ctrl.circuits.samplers.structure import Structure
from drb_ctrl.core.ops import LAYER, PAIR, STEP, Ops
from drb_ctrl.core.register import Register
from drb_schemas.experiment import Experiment

PROBED_LAYERS = 200
"""How many layers are drawn to learn what a sampler does not say."""


class Sampler(ABC):
    """A distribution over one register's layers. Bad settings raise a `FieldError`.

    `sample` is all that a sampler needs. With `describe` too, theory can be exact about it.
    """

    settings: ClassVar[frozenset[str]] = frozenset({"density", "one_qubit_gates"})
    """Which of the experiment's layer settings it takes."""

    density: float | None = None
    """The mean share of qubits in two-qubit gates, where the sampler is set to one."""

    def __init__(self, register: Register, experiment: Experiment) -> None:
        self.register = register

    @abstractmethod
    def sample(self, depth: int, rng: np.random.Generator) -> Ops:
        """`depth` layers, each ended by a `LAYER` row."""

    def describe(self) -> Structure:
        """What is known of the layers. Others ask for `structure`."""
        return Structure()

    @cached_property
    def structure(self) -> Structure:
        """The description, unless a subclass has replaced methods since it was written.

        Such a subclass may draw other layers than its parent, so it must describe them itself.
        """
        for cls in type(self).__mro__:
            if "describe" in vars(cls):
                return self.describe()
            if any(map(inspect.isroutine, vars(cls).values())):
                break
        return Structure()

    @cached_property
    def is_clifford(self) -> bool:
        """Whether every layer is a Clifford. Judged from a sample, unless the sampler sets it."""
        return are_cliffords(self.register, self.sample(PROBED_LAYERS, np.random.default_rng(0)))


def are_cliffords(register: Register, ops: Ops) -> bool:
    """Whether these one-qubit gates, and all the register's two-qubit gates, are Cliffords."""
    singles = set(ops[:, 0].tolist()) - {PAIR, STEP, LAYER}
    return register.has_clifford_pairs and all(is_clifford_code(register, c) for c in singles)
