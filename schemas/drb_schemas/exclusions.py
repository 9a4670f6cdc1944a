"""Sets of edges of which no two may run together.

They are kept as sets, since one gate at a time on 56 qubits would be over a million pairs.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import combinations

Ends = frozenset[int]
"""An edge, as its two hardware indices."""
ExclusiveSets = Mapping[Ends, tuple[int, ...]]
"""For each edge that is in any, the numbers of its sets."""


def by_edge(sets: Iterable[Iterable[Ends]]) -> ExclusiveSets:
    """Sets, numbered in order, under each of their edges."""
    numbers: dict[Ends, list[int]] = {}
    for number, edges in enumerate(sets):
        for edge in dict.fromkeys(edges):
            numbers.setdefault(edge, []).append(number)
    return {edge: tuple(own) for edge, own in numbers.items()}


def members(sets: ExclusiveSets) -> list[list[Ends]]:
    """The edges of each set."""
    found: dict[int, list[Ends]] = {}
    for edge, numbers in sets.items():
        for number in numbers:
            found.setdefault(number, []).append(edge)
    return list(found.values())


def among(sets: ExclusiveSets, edges: Iterable[Ends]) -> ExclusiveSets:
    """Only these edges, and only the sets that hold two or more of them."""
    present = {edge: sets[edge] for edge in edges if edge in sets}
    sizes = Counter(number for numbers in present.values() for number in numbers)
    kept = {edge: tuple(k for k in numbers if sizes[k] > 1) for edge, numbers in present.items()}
    return {edge: numbers for edge, numbers in kept.items() if numbers}


def only_in(first: ExclusiveSets, second: ExclusiveSets) -> tuple[Ends, Ends] | None:
    """Two edges that `first` keeps apart and `second` lets run together, if there are any."""
    for edges in members(first):
        numbers = {edge: set(second.get(edge, ())) for edge in edges}
        if set.intersection(*numbers.values()):
            continue
        for a, b in combinations(edges, 2):
            if a.isdisjoint(b) and numbers[a].isdisjoint(numbers[b]):
                return a, b
    return None
