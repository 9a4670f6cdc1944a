"""A one-qubit gate on every qubit, and then two-qubit gates on the edges of one colour."""

from dataclasses import replace
from itertools import chain

import numpy as np
import rustworkx
from numpy.typing import NDArray

from drb_ctrl.circuits.samplers.base import Sampler
from drb_ctrl.circuits.samplers.matchings import Arc, checked_density, two_steps
from drb_ctrl.circuits.samplers.singles import Singles
from drb_ctrl.circuits.samplers.structure import IndependentGates, Structure, native_pair_gates
from drb_ctrl.core.ops import Ops
from drb_ctrl.core.register import Register
from drb_schemas.experiment import Experiment


def edge_colours(register: Register) -> list[list[Arc]]:
    """One arc of each edge, in few sets that can each run at once.

    Without exclusive edges, a bipartite coupling gets the fewest sets possible, and any other at
    most one more.
    """
    graph = register.graph
    arcs = [arc if arc in register.arc_gates else arc[::-1] for arc in graph.edge_list()]
    if register.conflicts:
        clashes, _ = rustworkx.graph_line_graph(graph)
        index = {arc: k for k, arc in enumerate(arcs)}
        for arc in arcs:
            rivals = sorted(index[o] for o in register.conflicts.get(arc, ()) if o in index)
            clashes.add_edges_from_no_data([(index[arc], rival) for rival in rivals])
        colours = rustworkx.graph_greedy_color(
            clashes, strategy=rustworkx.ColoringStrategy.Saturation
        )
    elif rustworkx.is_bipartite(graph):
        colours = rustworkx.graph_bipartite_edge_color(graph)
    else:
        colours = rustworkx.graph_misra_gries_edge_color(graph)
    return [
        [arc for k, arc in enumerate(arcs) if colours[k] == colour]
        for colour in sorted(set(colours.values()))
    ]


class RandomColours(Sampler):
    """Each layer's colour is uniformly random. A `density` thins the colour's gates out."""

    def __init__(self, register: Register, experiment: Experiment) -> None:
        super().__init__(register, experiment)
        self.singles = Singles(register, experiment.one_qubit_gates)
        self.is_clifford = self.singles.is_clifford and register.has_clifford_pairs
        self.colours = edge_colours(register) or [[]]
        self._partners = np.full((len(self.colours), register.size), -1, dtype=np.int32)
        for partners, arcs in zip(self._partners, self.colours, strict=True):
            for a, b in arcs:
                partners[a] = b
        self.density = full = 2 * float((self._partners >= 0).mean())
        self.kept = 1.0
        """The chance that an edge of the layer's colour has its gate."""
        if experiment.density is not None and full:
            self.density = checked_density(experiment.density, full, register.labels)
            self.kept = self.density / full

    def _colours(self, depth: int, rng: np.random.Generator) -> NDArray[np.integer]:
        return rng.integers(len(self.colours), size=depth)

    def sample(self, depth: int, rng: np.random.Generator) -> Ops:
        partners = self._partners[self._colours(depth, rng)]
        partners[rng.random(partners.shape) >= self.kept] = -1
        return two_steps(self.singles.draw(depth, rng), partners)

    def describe(self) -> Structure:
        pairs = native_pair_gates(self.register, chain.from_iterable(self.colours))
        gates = IndependentGates(self.singles, pairs, two_steps=True, every_arc_occurs=True)
        return Structure(period=1, gates=gates)


class AlternatingColours(RandomColours):
    """The colours in turn. The first is random, so that every layer has the same mean error."""

    def _colours(self, depth: int, rng: np.random.Generator) -> NDArray[np.integer]:
        return (rng.integers(len(self.colours)) + np.arange(depth)) % len(self.colours)

    def describe(self) -> Structure:
        return replace(super().describe(), period=len(self.colours))
