"""A check's groups of qubits, shared out among as few simultaneous runs as possible."""

import random
from collections import Counter
from itertools import combinations
from typing import get_args

import rustworkx

from drb_ctrl.circuits.groups import checked_groups
from drb_ctrl.circuits.samplers.colours import edge_colours
from drb_ctrl.core.register import Register
from drb_schemas.checks import Generated
from drb_schemas.device import Device
from drb_schemas.errors import FieldError, quoted, suggestion
from drb_schemas.exclusions import members
from drb_schemas.experiment import Experiment

Group = tuple[str, ...]
_Pair = tuple[int, int]

_EDGES_TO_PEEL = 2000
"""Summed over the attempts to beat the usual colouring."""


def schedule(device: Device, qubits: Generated | tuple[Group, ...]) -> list[list[Group]]:
    """The groups of each run. Those of one run share no qubit and hold no exclusive edges."""
    if qubits == "all":
        return [list(checked_groups(device, Experiment()))]
    if qubits == "every-qubit":
        return [[(label,) for label in device.qubits]]
    if qubits == "every-edge":
        return _every_edge(device)
    if len(qubits) == 1 and len(qubits[0]) == 1 and qubits[0][0].casefold().startswith("every"):
        _require_label(device, qubits[0][0])
    groups = [checked_groups(device, Experiment(qubits=(group,)))[0] for group in qubits]
    for position, group in enumerate(groups):
        if set(group) in map(set, groups[:position]):
            raise FieldError(f"{'-'.join(group)} is listed twice. Keep one.", "qubits", position)
    return _apart(device, groups)


def _require_label(device: Device, word: str) -> None:
    if device.find_label(word) is None:
        raise FieldError(
            f"{quoted(word)} is not known. {suggestion(word, get_args(Generated))}", "qubits"
        )


def _every_edge(device: Device) -> list[list[Group]]:
    if not device.edges:
        raise FieldError("the device has no edges. Use every-qubit.", "qubits")
    register = Register(device, device.qubits)
    runs, edges = edge_colours(register), list(register.graph.edge_list())
    fewest = max(register.graph.degree(qubit) for qubit in range(register.size))
    for attempt in range(0 if device.exclusive_edges else min(_EDGES_TO_PEEL // len(edges), 40)):
        if len(runs) > fewest:
            runs = min(runs, _peeled(register.size, edges, random.Random(attempt)), key=len)
    return [
        [(device.qubits[a], device.qubits[b]) for a, b in sorted(map(sorted, run))] for run in runs
    ]


def _peeled(size: int, edges: list[_Pair], rng: random.Random) -> list[list[_Pair]]:
    """Matchings that serve the busiest qubits first, which often saves a run on odd cycles."""
    runs = []
    while edges:
        degrees = Counter(qubit for edge in edges for qubit in edge)
        graph: rustworkx.PyGraph[int, int] = rustworkx.PyGraph()
        graph.add_nodes_from(range(size))
        for a, b in edges:
            graph.add_edge(a, b, 100 * size * (degrees[a] + degrees[b]) + rng.randrange(100))
        runs.append(list(rustworkx.max_weight_matching(graph, weight_fn=int)))
        taken = set(map(frozenset, runs[-1]))
        edges = [edge for edge in edges if frozenset(edge) not in taken]
    return runs


def _apart(device: Device, groups: list[Group]) -> list[list[Group]]:
    sites = [{device.hardware[label] for label in group} for group in groups]
    clashes: rustworkx.PyGraph[Group, None] = rustworkx.PyGraph(multigraph=False)
    clashes.add_nodes_from(groups)
    pairs = [(a, b) for a, b in combinations(range(len(groups)), 2) if sites[a] & sites[b]]
    for edges in members(device.exclusive_sets):
        holders = [k for k, own in enumerate(sites) if any(edge <= own for edge in edges)]
        pairs += combinations(holders, 2)
    clashes.add_edges_from_no_data(sorted(pairs))
    colours = rustworkx.graph_greedy_color(clashes, strategy=rustworkx.ColoringStrategy.Saturation)
    runs: dict[int, list[Group]] = {}
    for k, group in enumerate(groups):
        runs.setdefault(colours[k], []).append(group)
    return list(runs.values())
