"""Circuits and their counts, made ready for the fit."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from drb_ctrl.analysis.error_map.faults import FaultFinder, Faults
from drb_ctrl.analysis.error_map.likelihood import CircuitBlock
from drb_ctrl.analysis.error_map.progress import MapProgress
from drb_ctrl.analysis.error_map.sources import FaultModel
from drb_ctrl.analysis.error_map.syndromes import STRETCHES, Syndromes
from drb_ctrl.analysis.error_map.views import View
from drb_ctrl.analysis.tally import Floats
from drb_ctrl.core.layers import LayeredCircuit
from drb_ctrl.core.ops import Bits

_MOST_UNITS = 1000
_CELLS_IN_A_BLOCK = 1 << 16
_MOST_CIRCUITS_IN_A_BLOCK = 64


@dataclass(frozen=True)
class Circuits:
    """The faults of some circuits in every view."""

    model: FaultModel
    views: Sequence[View]
    blocks: Sequence[tuple[int, CircuitBlock]]
    """Each with the number of its view."""
    uses_per_layer: Floats
    """By source, in a mean layer. Idling counts in its unit of time."""
    pulse_names: dict[int, set[str]]

    @classmethod
    def walk(
        cls,
        model: FaultModel,
        views: Sequence[View],
        circuits: Iterable[tuple[int, LayeredCircuit]],
        *,
        targets: Bits,
        depths: Floats,
        is_main: NDArray[np.bool_],
    ) -> "Circuits":
        """From circuits with their indices into the arrays. Main ones define the mean layer."""
        finder = FaultFinder(model)
        unexplained = [
            model.sources[model.find("unexplained", *model.groups[view.group])].start
            for view in views
        ]
        blocks = []
        pending: list[tuple[list[int], list[Faults]]] = [([], []) for _ in views]

        def close_block(number: int) -> None:
            indices, faults = pending[number]
            if indices:
                block = CircuitBlock.join(
                    views[number], indices, faults, depths, unexplained[number]
                )
                blocks.append((number, block))
            pending[number] = ([], [])

        uses, layers = np.zeros(len(model.sources)), 0.0
        for index, circuit in circuits:
            events = finder.events(circuit)
            if is_main[index]:
                uses += finder.uses(events, events.in_core)
                layers += depths[index]
            for number, faults in enumerate(finder.faults(events, targets[index], views)):
                pending[number][0].append(index)
                pending[number][1].append(faults)
                most = min(_CELLS_IN_A_BLOCK // views[number].cells, _MOST_CIRCUITS_IN_A_BLOCK)
                if len(pending[number][0]) == most:
                    close_block(number)
        for number in range(len(views)):
            close_block(number)
        uses /= max(layers, 1.0)
        uses[[source.kind == "unexplained" for source in model.sources]] = 1.0
        return cls(model, views, blocks, uses, finder.pulse_names)

    @property
    def overlap(self) -> int:
        """The most views that any bit is in."""
        return int(np.sum([view.images > 0 for view in self.views], axis=0).max())

    def each_block(self, progress: MapProgress, task: str) -> Iterator[tuple[int, CircuitBlock]]:
        """The blocks, for a task whose progress is shown."""
        for done, item in enumerate(self.blocks):
            progress.show(task, done, len(self.blocks))
            yield item

    def exposures(self, shots: Floats) -> Floats:
        """By rate: the faults that all views would see in these shots, if it were 1."""
        total = np.zeros(self.model.size)
        for _, block in self.blocks:
            own = shots[block.circuits]
            weights = block.faults.weights * np.repeat(own, np.diff(block.starts))
            total += np.bincount(block.faults.rates, weights, len(total))
            total[block.unexplained] += own @ block.depths
        return total


@dataclass(frozen=True)
class Data:
    """Circuits, with what they gave."""

    circuits: Circuits
    syndromes: Syndromes
    progress: MapProgress

    @cached_property
    def shots(self) -> Floats:
        """By circuit."""
        return np.asarray(self.syndromes.shots.sum(axis=1))

    @cached_property
    def units(self) -> NDArray[np.intp]:
        """Each circuit's sampling unit: itself, unless there are very many."""
        return np.asarray((np.cumsum(self.shots > 0) - 1).clip(0) % _MOST_UNITS)

    @cached_property
    def _totals(self) -> list[csr_array]:
        totals = []
        for view, block in self.circuits.blocks:
            found = self.syndromes.by_stretch(view, block.circuits)
            shape = (len(block.circuits), block.view.cells)
            total = csr_array((found.data, found.indices, found.indptr[::STRETCHES].copy()), shape)
            total.sum_duplicates()
            totals.append(total)
        return totals

    def blocks(self, task: str) -> Iterator[tuple[CircuitBlock, Floats]]:
        """Each block with its counts, by circuit and cell."""
        blocks = self.circuits.each_block(self.progress, task)
        for (_, block), counts in zip(blocks, self._totals, strict=True):
            yield block, counts.toarray()
