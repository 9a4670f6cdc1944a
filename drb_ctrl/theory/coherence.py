"""Coherent errors within one layer add as amplitudes, not as chances."""

from collections import defaultdict
from functools import cache

import numpy as np

from drb_adapters.program import Instruction
from drb_adapters.simulators.channels import Channel, Draw, from_terms
from drb_adapters.simulators.timeline import NoisyTimeline
from drb_ctrl.theory.gate_sets import Floats
from drb_ctrl.theory.noisy_layers import NoisyLayers
from drb_schemas.noise import ErrorTerms
from drb_schemas.paulis import WORDS, transfer_matrix
from drb_schemas.sites import Site

_Terms = list[tuple[int, float]]
"""Paulis with their amplitudes. A Pauli is an integer with two bits for each qubit."""


@cache
def _generators(num_qubits: int) -> Floats:
    """−i[P, ρ] for each Pauli P, over its squared norm."""
    terms = (ErrorTerms(hamiltonian={word: 1.0}) for word in WORDS[num_qubits][1:])
    matrices = np.array([from_terms(term, num_qubits).coherent for term in terms])
    return np.asarray(matrices / (matrices[0] ** 2).sum())


class CoherentErrors:
    """Carries the Hamiltonian part of each error to the end of its layer, to first order."""

    def __init__(self, noisy: NoisyLayers) -> None:
        self._noisy = noisy
        self._places = {qubit: 2 * k for k, qubit in enumerate(noisy.qubits)}
        self._masks = [self._mask(group) for group in noisy.groups]
        self._hamiltonians: dict[Channel, _Terms] = {}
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

    def _hamiltonian(self, channel: Channel) -> _Terms:
        if channel not in self._hamiltonians:
            generator = np.asarray(channel.process.coherent)
            parts = np.tensordot(_generators(len(channel.qubits)), generator)
            self._hamiltonians[channel] = self._terms(np.append(0.0, parts), channel.qubits)
        return self._hamiltonians[channel]

    def _action(self, gate: Instruction) -> dict[int, _Terms]:
        if gate not in self._images:
            columns = transfer_matrix(self._noisy.unitary(gate)).T
            keys = self._terms(np.ones(len(columns)), gate.qubits)
            images = (self._terms(column, gate.qubits) for column in columns)
            self._images[gate] = {key: image for (key, _), image in zip(keys, images, strict=True)}
        return self._images[gate]

    def infidelities(self, layer: NoisyTimeline) -> Floats:
        """By group: the coherent infidelity, and what it would be if errors added as chances.

        Only errors that go with the same draw of the slow noise, or with none, add as amplitudes.
        """
        errors = (item for item in layer.operations if isinstance(item, Channel))
        draws = dict.fromkeys([None, *(error.draw for error in errors)])
        return np.asarray(sum(self._infidelities(layer, draw) for draw in draws))

    def _infidelities(self, layer: NoisyTimeline, draw: Draw | None) -> Floats:
        # Each Pauli has its amplitude, and the sum of the squares of what went into that.
        terms: dict[int, list[float]] = defaultdict(lambda: [0.0, 0.0])
        for item in layer.operations:
            if isinstance(item, Channel) and item.process.coherent is not None:
                for pauli, amplitude in self._hamiltonian(item) if item.draw == draw else ():
                    term = terms[pauli]
                    term[0] += amplitude
                    term[1] += amplitude**2
            elif terms and isinstance(item, Instruction):
                mask, action = self._mask(item.qubits), self._action(item)
                moved = {pauli: terms.pop(pauli) for pauli in list(terms) if pauli & mask}
                for pauli, (amplitude, squares) in moved.items():
                    for image, factor in action[pauli & mask]:
                        term = terms[pauli & ~mask | image]
                        term[0] += amplitude * factor
                        term[1] += squares * factor**2
        found = []
        for mask in self._masks:
            own = [term for pauli, term in terms.items() if pauli & mask]
            together = sum(amplitude**2 for amplitude, _ in own)
            apart = sum(squares for _, squares in own)
            found.append([together, apart])
        return np.array(found)
