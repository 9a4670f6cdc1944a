"""What a layer sampler is."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from drb_ctrl.core.ops import Ops
from drb_ctrl.core.register import Register
from drb_schemas.experiment import Experiment


class Sampler(ABC):
    """A distribution over one register's layers. Bad settings raise a `FieldError`."""

    settings: ClassVar[frozenset[str]] = frozenset({"density", "one_qubit_gates"})
    """Which of the experiment's layer settings it takes."""

    is_clifford: bool
    """Whether every layer is a Clifford."""
    density: float | None = None
    """The mean share of qubits in two-qubit gates, where the sampler is set to one."""

    def __init__(self, register: Register, experiment: Experiment) -> None:
        self.register = register

    @abstractmethod
    def sample(self, depth: int, rng: np.random.Generator) -> Ops:
        """`depth` layers, each ended by a `LAYER` row."""
