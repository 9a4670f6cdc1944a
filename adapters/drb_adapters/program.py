"""A program as a backend receives it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from drb_schemas.cliffords import Matrix

BARRIER = "barrier"
DELAY = "delay"


@dataclass(frozen=True)
class Instruction:
    """A gate, a `barrier`, or a `delay` whose one parameter is its length in seconds."""

    name: str
    qubits: tuple[int, ...]
    """Hardware indices."""
    parameters: tuple[float, ...] = ()
    matrix: Matrix | None = field(default=None, compare=False, repr=False)
    """What the program's text says that a gate does; the first qubit is the left factor."""


@dataclass(frozen=True, eq=False)
class Program:
    """Qubits start in |0⟩, the instructions are played, and then the qubits are measured.

    Iterating gives the instructions in time order. They are stored once each, so that a backend
    can translate `instructions` and then follow `order`.
    """

    instructions: tuple[Instruction, ...]
    order: NDArray[np.uint32]
    """Indices into `instructions`, in time order."""
    measured: tuple[int, ...]
    """The hardware index that each bit reads: `c[k]` is qubit `measured[k]`."""

    def __iter__(self) -> Iterator[Instruction]:
        return map(self.instructions.__getitem__, self.order.tolist())

    @property
    def qubits(self) -> tuple[int, ...]:
        """Every hardware index that the program touches, in rising order."""
        used = {qubit for instruction in self.instructions for qubit in instruction.qubits}
        return tuple(sorted(used.union(self.measured)))
