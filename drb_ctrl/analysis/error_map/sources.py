"""The model: where errors may come from, and which fitted rate each Pauli fault belongs to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from drb_ctrl.analysis.tally import Floats
from drb_ctrl.core.register import Register
from drb_schemas.cliffords import Matrix
from drb_schemas.device import Device
from drb_schemas.errors import InputError
from drb_schemas.paulis import BASES, BY_BITS

Kind = Literal[
    "pair", "pulses", "idle", "readout", "preparation", "crosstalk", "build-up", "unexplained"
]

LETTERS = "IXZY"
"""In the order of `core.paulis`. A pair's Pauli is 4 × the first letter + the second."""

IDLE_UNIT_SECONDS = 1e-7
"""Idling is fitted per this time, which keeps its rates near those of pulses."""

MAX_RATES = 7000
"""The information matrix of so many rates takes 400 MB, and the fit holds a few."""

_RATES_WITH_EVERY_PAULI = 6000
_ONE_QUBIT = ((1,), (2,), (3,))
_EVERY_PAULI = tuple((pauli,) for pauli in range(1, 16))
_DEPHASING = (2, 8, 10)
_DEPHASING_AND_REST = (_DEPHASING, tuple(sorted(set(range(1, 16)) - set(_DEPHASING))))


class NoMap(InputError):
    """The circuits can have no error map. The message says why."""


class NoFit(NoMap):
    """The circuits could have had a map, so its lack is worth a warning."""


@dataclass(frozen=True)
class Source:
    """One place that errors come from. Qubits are positions in the bit string."""

    kind: Kind
    group: int
    qubits: tuple[int, ...]
    """For crosstalk, the gate's two and then the qubit that it harms."""
    classes: tuple[tuple[int, ...], ...]
    """For each of its rates, the Paulis that share it equally.

    A readout has two rates, for a target bit of 0 and of 1.
    """
    start: int
    """The index of its first rate."""

    @property
    def rates(self) -> slice:
        """Its part of the vector of all rates."""
        return slice(self.start, self.start + len(self.classes))

    @property
    def is_suspect(self) -> bool:
        """Whether it is held at zero until the data call for it."""
        return self.kind in ("crosstalk", "build-up", "unexplained")

    @property
    def even_shape(self) -> Floats:
        """Each rate's share of their sum, if the error is depolarizing."""
        sizes = np.array([len(paulis) for paulis in self.classes])
        return np.asarray(sizes / sizes.sum())


class FaultModel:
    """Every source on some groups of qubits, which follow each other in the bit string."""

    def __init__(self, device: Device, groups: Sequence[Sequence[str]]) -> None:
        self.register = Register(device, [label for group in groups for label in group])
        self.group_of = [number for number, group in enumerate(groups) for _ in group]
        self.groups = [
            tuple(np.flatnonzero(np.equal(self.group_of, number)).tolist())
            for number in range(len(groups))
        ]
        self.sources: list[Source] = []
        self.size = 0
        """The number of rates."""
        self._numbers: dict[tuple[Kind, tuple[int, ...]], int] = {}

        arcs = [(a, b) for a, b in self.register.arc_gates if self.group_of[a] == self.group_of[b]]
        for qubit in range(self.register.size):
            self._add("readout", (qubit,), ((1,), (1,)))
            self._add("preparation", (qubit,), ((1,),))
            self._add("pulses", (qubit,), _ONE_QUBIT)
            self._add("idle", (qubit,), _ONE_QUBIT)
        self.has_every_pauli = self.size + 15 * len(arcs) <= _RATES_WITH_EVERY_PAULI
        """If not, a two-qubit gate has one rate for dephasing and one for all else."""
        for arc in arcs:
            self._add("pair", arc, _EVERY_PAULI if self.has_every_pauli else _DEPHASING_AND_REST)
        for arc in arcs if self.has_every_pauli else ():
            if kept := _kept_paulis(self.register.pair_matrices[self.register.arc_gates[arc]]):
                self._add("build-up", arc, kept)
        for group in self.groups:
            self._add("unexplained", group, ((1,),))
        if self.size > MAX_RATES:
            raise NoMap(
                f"An error map of {self.register.size} qubits and {len(arcs):,} two-qubit gates "
                f"has {self.size:,} rates, and the limit is {MAX_RATES:,}. Benchmark the chip in "
                "parts."
            )
        suspects = list(self._neighbours(arcs))
        self.looks_for_crosstalk = self.size + 3 * len(suspects) <= _RATES_WITH_EVERY_PAULI
        for qubits in suspects if self.looks_for_crosstalk else ():
            self._add("crosstalk", qubits, _ONE_QUBIT)

    @property
    def is_suspect(self) -> NDArray[np.bool_]:
        """By rate."""
        return np.concatenate([[s.is_suspect] * len(s.classes) for s in self.sources])

    def find(self, kind: Kind, *qubits: int) -> int:
        """A source's index in `sources`."""
        return self._numbers[kind, qubits]

    def sums(self, sources: Sequence[Source]) -> Floats:
        """By source and rate: 1 where the rate is the source's."""
        sums = np.zeros((len(sources), self.size))
        for row, source in zip(sums, sources, strict=True):
            row[source.rates] = 1.0
        return sums

    def _add(
        self, kind: Kind, qubits: tuple[int, ...], classes: tuple[tuple[int, ...], ...]
    ) -> None:
        self._numbers[kind, qubits] = len(self.sources)
        self.sources.append(Source(kind, self.group_of[qubits[-1]], qubits, classes, self.size))
        self.size += len(classes)

    def _neighbours(self, arcs: Sequence[tuple[int, int]]) -> Iterator[tuple[int, int, int]]:
        graph = self.register.graph
        for a, b in arcs:
            for qubit in sorted({*graph.neighbors(a), *graph.neighbors(b)} - {a, b}):
                yield a, b, qubit


def _kept_paulis(gate: Matrix) -> tuple[tuple[int, ...], ...]:
    """Those that commute with a two-qubit gate, each as a class of its own.

    A coherent error about one of them adds as an amplitude while the gate is repeated. So k plays
    in a row have k times the gate's error, and a build-up for each of their k(k − 1)/2 pairs.
    """
    paulis = BASES[4][BY_BITS[16]]
    return tuple((k,) for k in range(1, 16) if np.allclose(gate @ paulis[k], paulis[k] @ gate))
