"""What a protocol is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from drb_ctrl.circuits.samplers.base import Sampler
from drb_ctrl.core.ops import Bits, Ops
from drb_ctrl.core.paulis import Propagator
from drb_ctrl.core.scores import SUCCESS, Statistic
from drb_schemas.errors import FieldError
from drb_schemas.experiment import Experiment


@dataclass(frozen=True)
class Circuit:
    """One group's circuit."""

    preparation: Ops
    core: Ops
    """The benchmarked layers, each ended by a `LAYER` row."""
    measurement: Ops
    mask: Bits | None = None
    """The bits that are scored, if not all."""


class Protocol(ABC):
    """Wraps sampled layers into circuits with a known outcome. Bad settings raise `FieldError`."""

    statistic: ClassVar[Statistic] = SUCCESS
    depth_multiple: ClassVar[int] = 1
    """Every depth is a multiple of this."""
    own_layers: ClassVar[type[Sampler] | None] = None
    """The sampler that the protocol fixes, if the user does not choose one."""
    needs_cliffords: ClassVar[bool] = True

    def __init__(self, sampler: Sampler, experiment: Experiment) -> None:
        if self.needs_cliffords and not sampler.is_clifford:
            raise FieldError(
                f"{experiment.protocol} RB needs Clifford gates, and these layers have others. "
                "Use direct RB.",
                "protocol",
            )
        self.sampler = sampler
        self.register = sampler.register
        self.propagator = Propagator(self.register)

    def core(self, depth: int, rng: np.random.Generator) -> Ops:
        """The benchmarked layers; r estimates the mean infidelity of one."""
        return self.sampler.sample(depth, rng)

    @abstractmethod
    def circuit(self, depth: int, target: Bits, rng: np.random.Generator) -> Circuit:
        """A random circuit whose outcome scores 1 against `target` on a perfect device."""
