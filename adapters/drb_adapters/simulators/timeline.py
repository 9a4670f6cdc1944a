"""Which noise follows each instruction, and how long a program takes.

A gate starts as soon as its qubits are free, and acts at its start. A barrier makes its qubits
wait for each other, and so does the final measurement.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from operator import itemgetter
from typing import NamedTuple

from drb_adapters.program import BARRIER, DELAY, Instruction, Program
from drb_adapters.simulators.channels import Channel, GlobalDepolarizing
from drb_adapters.simulators.model import NoiseModel
from drb_schemas.sites import Site

Operation = Instruction | Channel | GlobalDepolarizing
"""A perfect gate, or an error. Equal errors are one object, so they can be cached by identity."""

# Whole picoseconds add up exactly, so equal waits are found equal.
_TICKS_PER_SECOND = 10**12


@dataclass(frozen=True)
class Timeline:
    """Perfect gates and errors in the order that they act, without the readout's error."""

    operations: list[Operation]
    seconds: float
    """From the first gate to the start of the measurement."""


def program_timeline(model: NoiseModel, program: Program) -> Timeline:
    """A whole program under the model's noise."""
    qubits = program.qubits
    walk = _Walk(model, qubits)
    walk.operations += [model.preparation[q] for q in qubits if q in model.preparation]
    table = [walk.cue(instruction) for instruction in program.instructions]
    cues = list(map(table.__getitem__, program.order.tolist()))
    if model.noise.scope == "all":
        walk.play(cues)
    else:
        ends = [k + 1 for k, cue in enumerate(cues) if cue.name == BARRIER] or [0]
        walk.play_perfectly(cues[: ends[0]])
        walk.play(cues[ends[0] : ends[-1]])
        walk.play_perfectly(cues[ends[-1] :])
    return walk.timeline()


def core_timeline(
    model: NoiseModel, instructions: Iterable[Instruction], qubits: Sequence[int]
) -> Timeline:
    """Some steps of the core of a program on `qubits`, each with its closing barrier."""
    walk = _Walk(model, tuple(qubits))
    walk.play([walk.cue(instruction) for instruction in instructions])
    return walk.timeline()


class _Cue(NamedTuple):
    name: str
    qubits: Site
    ticks: int
    operations: tuple[Operation, ...]
    covered: bool = False


class _Walk:
    """Follows each qubit's clock through one program."""

    def __init__(self, model: NoiseModel, qubits: Site) -> None:
        self.operations: list[Operation] = []
        self._model, self._qubits = model, qubits
        self._clocks = dict.fromkeys(qubits, 0)
        edges = [edge for edge in model.zz if all(qubit in self._clocks for qubit in edge)]
        self._has_zz = bool(edges)
        self._settled = dict.fromkeys([*((q,) for q in qubits if q in model.lifetimes), *edges], 0)
        """The time up to which a qubit's relaxation, or an edge's ZZ, has been played."""
        self._sites: dict[int, list[Site]] = {qubit: [] for qubit in qubits}
        for site in self._settled:
            for qubit in site:
                self._sites[qubit].append(site)

    def cue(self, instruction: Instruction) -> _Cue:
        model, name, qubits = self._model, instruction.name, instruction.qubits
        if name == DELAY:
            return _Cue(name, qubits, round(instruction.parameters[0] * _TICKS_PER_SECOND), ())
        if name == BARRIER:
            errors = (*map(model.step.get, qubits), model.global_depolarizing)
            return _Cue(name, qubits, 0, tuple(filter(None, errors)))
        ticks = round(model.device.duration(name, qubits) * _TICKS_PER_SECOND)
        after = model.after.get((name, qubits), ())
        felt = [error for error in after if not self._clocks.keys().isdisjoint(error.qubits)]
        return _Cue(name, qubits, ticks, (instruction, *felt), (name, qubits) in model.covered)

    def play(self, cues: list[_Cue]) -> None:
        if self._model.noise.split_steps:
            cues = list(_in_rounds(cues, self.cue(Instruction(BARRIER, self._qubits))))
        cues = [*cues, _Cue(BARRIER, self._qubits, 0, ())]
        starts = self._starts(cues)
        if not self._settled:
            self.operations += chain.from_iterable([cue.operations for cue in cues])
            return
        timed: Iterable[tuple[int, _Cue]] = zip(starts, cues, strict=True)
        if self._has_zz:
            timed = sorted(timed, key=itemgetter(0))
        settled, operations, waiting = self._settled, self.operations, self._model.waiting
        for start, (name, qubits, ticks, played, covered) in timed:
            if name == DELAY:
                continue
            for qubit in qubits:
                for site in self._sites[qubit]:
                    if start > settled[site]:
                        seconds = (start - settled[site]) / _TICKS_PER_SECOND
                        operations.append(waiting(site, seconds))
                    settled[site] = start + ticks if covered and len(site) == 1 else start
            operations += played

    def play_perfectly(self, cues: list[_Cue]) -> None:
        self._starts([*cues, _Cue(BARRIER, self._qubits, 0, ())])
        self.operations += [cue.operations[0] for cue in cues if cue.name not in (BARRIER, DELAY)]
        self._settled = dict.fromkeys(self._settled, max(self._clocks.values()))

    def _starts(self, cues: list[_Cue]) -> list[int]:
        clocks, starts = self._clocks, []
        for _, qubits, ticks, _, _ in cues:
            if len(qubits) == 1:
                start = clocks[qubits[0]]
                clocks[qubits[0]] = start + ticks
            else:
                start = max(map(clocks.__getitem__, qubits))
                for qubit in qubits:
                    clocks[qubit] = start + ticks
            starts.append(start)
        return starts

    def timeline(self) -> Timeline:
        return Timeline(self.operations, max(self._clocks.values()) / _TICKS_PER_SECOND)


def _in_rounds(cues: list[_Cue], barrier: _Cue) -> Iterator[_Cue]:
    """With a barrier after each round: on each qubit, one two-qubit gate or a run of others."""
    rounds: list[list[_Cue]] = []
    depths: dict[int, int] = {}
    in_run: set[int] = set()
    for k, cue in enumerate(cues):
        if cue.name != BARRIER:
            depth = max(depths.get(qubit, 0) for qubit in cue.qubits)
            if len(cue.qubits) == 2:
                depth += 1
                in_run.difference_update(cue.qubits)
            elif cue.qubits[0] not in in_run:
                depth += 1
                in_run.add(cue.qubits[0])
            depths |= dict.fromkeys(cue.qubits, depth)
            rounds += [[]] if depth > len(rounds) else []
            rounds[depth - 1].append(cue)
        if cue.name == BARRIER or k == len(cues) - 1:
            yield from [item for gates in rounds for item in (*gates, barrier)][:-1]
            yield cue if cue.name == BARRIER else barrier
            rounds, depths, in_run = [], {}, set()
