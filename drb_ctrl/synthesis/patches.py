"""Connected sets of qubits, as masks."""

from drb_ctrl.core.jit import subkernel
from drb_ctrl.synthesis.costs import Record
from drb_ctrl.synthesis.masks import count, members


@subkernel
def around(chip: Record, qubits: int) -> int:
    """Every neighbour of any of the qubits."""
    near = 0
    for qubit in members(qubits):
        near |= chip.neighbours[qubit]
    return near


@subkernel
def removable(chip: Record, patch: int) -> int:
    """The qubits of a connected patch without each of which it would still be connected."""
    found = 0
    for qubit in members(patch):
        rest = patch ^ 1 << qubit
        wanted = chip.neighbours[qubit] & rest
        reached = fresh = _lowest(wanted)
        while fresh and wanted & ~reached:
            fresh = around(chip, fresh) & rest & ~reached
            reached |= fresh
        if not wanted & ~reached:
            found |= 1 << qubit
    return found


@subkernel
def patch_over(chip: Record, support: int, live: int, roots: int, spare: int) -> int:
    """A small connected patch of live qubits that holds the support and one of the roots.

    It is 0 if that takes more than `spare` qubits outside the support.
    """
    patch, fresh, reached, near = support, _lowest(support), 0, 0
    while True:
        while fresh:
            reached |= fresh
            near |= around(chip, fresh)
            fresh = near & patch & ~reached
        if reached == patch and patch & roots:
            return patch
        if spare <= 0:
            return 0
        spare -= 1
        # One step along a shortest path to whatever is still missing.
        missing = wave = seen = roots if reached == patch else patch & ~reached
        while not wave & near:
            wave = around(chip, wave) & live & ~seen
            seen |= wave
        most = -1
        for qubit in members(wave & near):
            joined = 2 * count(chip.neighbours[qubit] & missing) + (roots >> qubit & 1)
            if joined > most:
                most, fresh = joined, 1 << qubit
        patch |= fresh


@subkernel
def _lowest(mask: int) -> int:
    for qubit in members(mask):
        return 1 << qubit
    return 0
