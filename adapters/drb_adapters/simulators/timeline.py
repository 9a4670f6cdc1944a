"""Which noise follows each instruction of a program.

A gate acts at its start, which `drb_adapters.timing` gives.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from operator import itemgetter
from typing import NamedTuple

from drb_adapters.program import BARRIER, DELAY, Instruction, Program
from drb_adapters.simulators.channels import Channel, GlobalDepolarizing
from drb_adapters.simulators.model import NoiseModel
from drb_adapters.timing import TICKS_PER_SECOND, duration_ticks, start_times
from drb_schemas.sites import Site

Operation = Instruction | Channel | GlobalDepolarizing
"""A perfect gate, or an error. Equal errors are one object, so they can be cached by identity."""


@dataclass(frozen=True)
class NoisyTimeline:
    """Perfect gates and errors in the order that they act, without the readout's error."""

    operations: list[Operation]
    seconds: float
    """From the first gate to the start of the measurement."""


def program_timeline(model: NoiseModel, program: Program) -> NoisyTimeline:
    """A whole program under the model's noise."""
    qubits = program.qubits
    builder = _TimelineBuilder(model, qubits)
    builder.operations += [model.preparation[q] for q in qubits if q in model.preparation]
    table = [builder.with_noise(instruction) for instruction in program.instructions]
    items = [table[index] for index in program.order.tolist()]
    if model.noise.scope == "all":
        builder.add_noisy(items)
    else:
        ends = [k + 1 for k, item in enumerate(items) if item.name == BARRIER] or [0]
        builder.add_perfect(items[: ends[0]])
        builder.add_noisy(items[ends[0] : ends[-1]])
        builder.add_perfect(items[ends[-1] :])
    return builder.timeline()


def core_timeline(
    model: NoiseModel, instructions: Iterable[Instruction], qubits: Sequence[int]
) -> NoisyTimeline:
    """Some steps of the core of a program on `qubits`, each with its closing barrier."""
    builder = _TimelineBuilder(model, tuple(qubits))
    builder.add_noisy([builder.with_noise(instruction) for instruction in instructions])
    return builder.timeline()


class _NoisyInstruction(NamedTuple):
    name: str
    qubits: Site
    ticks: int
    operations: tuple[Operation, ...]
    includes_relaxation: bool = False


class _TimelineBuilder:
    """Adds one part of a program after another. All qubits start each part together."""

    def __init__(self, model: NoiseModel, qubits: Site) -> None:
        self.operations: list[Operation] = []
        self._model, self._qubits, self._ticks = model, qubits, 0
        self._on_qubit: dict[int, list[tuple[str, Site]]] = {qubit: [] for qubit in qubits}
        """Those of `_continuous` that touch each qubit."""
        present = set(qubits)
        self._continuous = [error for error in model.continuous if present.issuperset(error[1])]
        self._has_zz = any(source == "zz" for source, _ in self._continuous)
        for source, site in self._continuous:
            for qubit in site:
                self._on_qubit[qubit].append((source, site))
        self._closing = _NoisyInstruction(BARRIER, qubits, 0, ())

    def with_noise(self, instruction: Instruction) -> _NoisyInstruction:
        model, name, qubits = self._model, instruction.name, instruction.qubits
        ticks = duration_ticks(model.device, instruction)
        if name == DELAY:
            return _NoisyInstruction(name, qubits, ticks, ())
        if name == BARRIER:
            errors: list[Operation] = [error for q in qubits for error in model.step.get(q, ())]
            if model.global_depolarizing is not None:
                errors.append(model.global_depolarizing)
            return _NoisyInstruction(name, qubits, ticks, tuple(errors))
        after = model.after.get((name, qubits), ())
        felt = [error for error in after if not self._on_qubit.keys().isdisjoint(error.qubits)]
        includes_relaxation = (name, qubits) in model.includes_relaxation
        return _NoisyInstruction(name, qubits, ticks, (instruction, *felt), includes_relaxation)

    def add_noisy(self, items: list[_NoisyInstruction]) -> None:
        if self._model.noise.split_steps:
            items = _split_steps(items, self.with_noise(Instruction(BARRIER, self._qubits)))
        items = [*items, self._closing]
        starts = _starts(items)
        self._ticks += starts[-1]
        if not self._continuous:
            self.operations += chain.from_iterable([item.operations for item in items])
            return
        timed: Iterable[tuple[int, _NoisyInstruction]] = zip(starts, items, strict=True)
        if self._has_zz:
            timed = sorted(timed, key=itemgetter(0))
        # The time up to which each continuous error has been added.
        added_until = dict.fromkeys(self._continuous, 0)
        operations, waiting = self.operations, self._model.waiting
        for start, (name, qubits, ticks, played, includes_relaxation) in timed:
            if name == DELAY:
                continue
            for qubit in qubits:
                for error in self._on_qubit[qubit]:
                    if start > added_until[error]:
                        seconds = (start - added_until[error]) / TICKS_PER_SECOND
                        operations.append(waiting(*error, seconds))
                    is_included = includes_relaxation and error[0] == "relaxation"
                    added_until[error] = start + ticks if is_included else start
            operations += played

    def add_perfect(self, items: list[_NoisyInstruction]) -> None:
        self._ticks += _starts([*items, self._closing])[-1]
        gates = (item for item in items if item.name not in (BARRIER, DELAY))
        self.operations += [gate.operations[0] for gate in gates]

    def timeline(self) -> NoisyTimeline:
        return NoisyTimeline(self.operations, self._ticks / TICKS_PER_SECOND)


def _starts(items: list[_NoisyInstruction]) -> list[int]:
    starts = start_times([item.qubits for item in items], [item.ticks for item in items])
    return list(starts.tolist())


def _split_steps(
    items: list[_NoisyInstruction], barrier: _NoisyInstruction
) -> list[_NoisyInstruction]:
    """With a barrier after each round of gates, where the program has none."""
    if items and items[-1].name != BARRIER:
        items = [*items, barrier]
    result: list[_NoisyInstruction] = []
    step: list[_NoisyInstruction] = []
    for item in items:
        if item.name != BARRIER:
            step.append(item)
            continue
        for number, gates in enumerate(_rounds(step)):
            if number:
                result.append(barrier)
            result += gates
        result.append(item)
        step = []
    return result


def _rounds(step: list[_NoisyInstruction]) -> list[list[_NoisyInstruction]]:
    """In a round, each qubit has one two-qubit gate or one run of other gates."""
    lengths = []
    in_run: set[int] = set()
    for item in step:
        if len(item.qubits) == 2:
            lengths.append(1)
            in_run.difference_update(item.qubits)
        else:
            lengths.append(0 if item.qubits[0] in in_run else 1)
            in_run.add(item.qubits[0])
    ends = start_times([item.qubits for item in step], lengths) + lengths
    rounds: list[list[_NoisyInstruction]] = [[] for _ in range(int(ends.max(initial=0)))]
    for item, end in zip(step, ends.tolist(), strict=True):
        rounds[end - 1].append(item)
    return rounds
