"""Coherent errors within one layer add as amplitudes, not as chances."""

from collections import defaultdict
from functools import cache

import numpy as np

from drb_adapters.program import Instruction
from drb_adapters.simulators.channels import LETTERS, Channel, from_terms, transfer_matrix
from drb_adapters.simulators.timeline import Timeline
from drb_ctrl.theory.gate_sets import Floats
from drb_ctrl.theory.timelines import Stage
from drb_schemas.noise import ErrorTerms
from drb_schemas.sites import Site

_Terms = list[tuple[int, float]]
"""Paulis with their amplitudes. A Pauli is an integer with two bits for each qubit."""


@cache
def _generators(num_qubits: int) -> Floats:
    """−i[P, ρ] for each Pauli P, over its squared norm."""
    words = list(LETTERS) if num_qubits == 1 else [a + b for a in LETTERS for b in LETTERS]
    terms = (ErrorTerms(hamiltonian={word: 1.0}) for word in words[1:])
    matrices = np.array([from_terms(term, num_qubits).coherent for term in terms])
    return np.asarray(matrices / (matrices[0] ** 2).sum())


class Amplitudes:
    """Carries the Hamiltonian part of each error to the end of its layer, to first order."""

    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        self._places = {qubit: 2 * k for k, qubit in enumerate(stage.qubits)}
        self._masks = [self._mask(group) for group in stage.groups]
        self._fields: dict[Channel, _Terms] = {}
        self._images: dict[Instruction, dict[int, _Terms]] = {}

    def _mask(self, qubits: Site) -> int:
        return sum(3 << self._places[qubit] for qubit in qubits)

    def _terms(self, amplitudes: Floats, qubits: Site) -> _Terms:
        places = [self._places.setdefault(q, 2 * len(self._places)) for q in reversed(qubits)]
        return [
            (sum((index >> 2 * k & 3) << place for k, place in enumerate(places)), amplitude)
            for index, amplitude in enumerate(amplitudes.tolist())
            if abs(amplitude) > 1e-12
        ]

    def _field(self, channel: Channel) -> _Terms:
        if channel not in self._fields:
            generator = np.asarray(channel.process.coherent)
            parts = np.tensordot(_generators(len(channel.qubits)), generator)
            self._fields[channel] = self._terms(np.append(0.0, parts), channel.qubits)
        return self._fields[channel]

    def _action(self, gate: Instruction) -> dict[int, _Terms]:
        if gate not in self._images:
            columns = transfer_matrix(self._stage.unitary(gate)).T
            keys = self._terms(np.ones(len(columns)), gate.qubits)
            images = (self._terms(column, gate.qubits) for column in columns)
            self._images[gate] = {key: image for (key, _), image in zip(keys, images, strict=True)}
        return self._images[gate]

    def infidelities(self, layer: Timeline) -> Floats:
        """By group: the coherent infidelity, and what it would be if errors added as chances."""
        # The real part is the amplitude, and the imaginary part the sum of the squares in it.
        terms: dict[int, complex] = defaultdict(complex)
        for item in layer.operations:
            if isinstance(item, Channel) and item.process.coherent is not None:
                for pauli, amplitude in self._field(item):
                    terms[pauli] += complex(amplitude, amplitude**2)
            elif isinstance(item, Instruction):
                mask, action = self._mask(item.qubits), self._action(item)
                for pauli, size in [(p, terms.pop(p)) for p in list(terms) if p & mask]:
                    for image, factor in action[pauli & mask]:
                        moved = complex(size.real * factor, size.imag * factor**2)
                        terms[pauli & ~mask | image] += moved
        felt = [[size for pauli, size in terms.items() if pauli & mask] for mask in self._masks]
        return np.array([[sum(z.real**2 for z in own), sum(own).imag] for own in felt])
