"""One standard gate set for any chip: edge grab as if every pair of qubits had a CNOT."""

from itertools import permutations

import numpy as np
import rustworkx

from drb_ctrl.circuits.samplers.base import Sampler
from drb_ctrl.circuits.samplers.matchings import Matchings, one_step
from drb_ctrl.circuits.samplers.singles import Singles
from drb_ctrl.circuits.samplers.structure import IndependentGates, Structure
from drb_ctrl.core.ops import LAYER, PAIR, Ops, as_ops, join
from drb_ctrl.core.register import Register
from drb_ctrl.synthesis.pairs import PairCompiler, Row
from drb_ctrl.synthesis.rewriting import in_steps, merge_cliffords
from drb_schemas.errors import FieldError
from drb_schemas.experiment import Experiment
from drb_schemas.gates import GATES

MAX_QUBITS = 64


class Routed(Sampler):
    """Each CNOT follows a shortest path of the coupling, so that a layer takes several steps."""

    def __init__(self, register: Register, experiment: Experiment) -> None:
        super().__init__(register, experiment)
        if register.size > MAX_QUBITS:
            limit = f"at most {MAX_QUBITS} qubits a group, not {register.size}"
            raise FieldError(f"routed layers take {limit}. Use edge-grab.", "layers")
        self.singles = Singles(register, experiment.one_qubit_gates)
        self.is_clifford = self.singles.is_clifford
        arcs = list(permutations(range(register.size), 2))
        self.matchings = Matchings(register.labels, arcs, {}, experiment.density)
        self.density = self.matchings.density
        compiler = PairCompiler(register)
        distances = rustworkx.distance_matrix(register.graph)
        self._cnots: dict[tuple[int, int], list[Row]] = {}
        for control, target in arcs:
            path = [control]
            while path[-1] != target:
                nearby = register.graph.neighbors(path[-1])
                path.append(min((distances[qubit, target], qubit) for qubit in nearby)[1])
            self._cnots[control, target] = compiler.cnot(*path)

    def describe(self) -> Structure:
        cnots = dict.fromkeys(self._cnots, GATES["cx"].matrix())
        gates = IndependentGates(self.singles, cnots, two_steps=False)
        return Structure(period=1, gates=gates, sample_logical=self._sample_logical)

    def _sample_logical(self, depth: int, rng: np.random.Generator) -> Ops:
        return one_step(self.singles.draw(depth, rng), self.matchings.draw(depth, rng))

    def sample(self, depth: int, rng: np.random.Generator) -> Ops:
        logical = self._sample_logical(depth, rng)
        parts: list[Ops] = []
        rows: list[Row] = []
        for code, a, b in logical.tolist():
            if code == LAYER:
                merged = merge_cliffords(as_ops(rows))
                parts += [in_steps(self.register, merged[merged[:, 0] != 0]), as_ops([LAYER, 0, 0])]
                rows = []
            else:
                rows += self._cnots[a, b] if code == PAIR else [(code, a, b)]
        return join(parts)
