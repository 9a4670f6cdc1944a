"""The chances of a view's cells, and their derivatives with respect to every rate.

Let R(σ) be the summed rate of a circuit's faults that lead to cell σ, and ^ the Walsh–Hadamard
transform. The cells' chances are exactly P̂ = exp(R̂ − R̂(0)), and ∂P(y)/∂R(σ) = P(y⊕σ) − P(y).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from drb_ctrl.analysis.error_map.faults import Faults, Integers, Weights
from drb_ctrl.analysis.error_map.views import Cells, View
from drb_ctrl.analysis.tally import Floats
from drb_ctrl.core.jit import kernel

_STRAY_FAILURES = 0.03
_STRAY_SHOTS = 1e-4


@dataclass(frozen=True)
class CircuitBlock:
    """A few circuits in one view: as many as keep an array of their cells in the cache."""

    view: View
    circuits: NDArray[np.intp]
    starts: NDArray[np.int64]
    """Where each circuit's faults start, and the last one's end."""
    faults: Faults
    depths: Floats
    unexplained: int
    """The rate, per layer, of faults that lead to any cell at random."""

    @classmethod
    def join(
        cls, view: View, circuits: list[int], faults: list[Faults], depths: Floats, unexplained: int
    ) -> Self:
        """From each circuit's own faults."""
        starts = np.cumsum([0, *(len(found.cells) for found in faults)])
        joined = Faults(*(np.concatenate(column) for column in zip(*faults, strict=True)))
        return cls(view, np.array(circuits), starts, joined, depths[circuits], unexplained)

    def spectrum(self, rates: Floats) -> Floats:
        """P̂, by circuit and cell."""
        summed = np.zeros((len(self.circuits), self.view.cells))
        _sum_rates(summed, self.starts, self.faults, rates)
        _transform(summed)
        summed -= summed[:, :1] + rates[self.unexplained] * self.depths[:, None]
        summed[:, 0] = 0.0
        # An estimate may be a little below zero, which a deep circuit would blow up.
        return np.asarray(np.exp(np.minimum(summed, 1.0, out=summed), out=summed))

    def add_scores(
        self,
        scores: Floats,
        rows: NDArray[np.intp],
        residuals: Floats,
        spectrum: Floats,
        chances: Floats,
    ) -> None:
        """Add Σ residual·∂P/P of each circuit to its row of `scores`."""
        pulls = residuals / with_strays(chances)
        _transform(pulls)
        pulls *= spectrum
        _transform(pulls)
        pulls -= pulls[:, :1].copy()
        pulls /= self.view.cells
        _sum_pulls(scores, rows, self.starts, self.faults, pulls)
        np.add.at(scores[:, self.unexplained], rows, self.depths * pulls.mean(axis=1))

    def add_information(
        self,
        information: Floats,
        place_of: Integers,
        shots: Floats,
        chances: Floats,
        most_cells: int,
        rng: np.random.Generator,
    ) -> None:
        """Add the expected information, N Σ ∂P ∂Pᵀ/P, from a sample of each circuit's cells.

        `place_of` gives each rate's row in `information`, or −1 to leave the rate out.
        """
        rows = np.full(len(information), -1, dtype=np.int32)
        weighting = with_strays(chances)
        for k, own in enumerate(chances):
            cells, scales = _sample_cells(own, most_cells, rng.random())
            scales *= shots[k] / weighting[k, cells]
            faults = Faults._make(x[self.starts[k] : self.starts[k + 1]] for x in self.faults)
            slopes, places = _slopes(
                faults, own.astype(np.float32), cells, place_of, rows, self.unexplained
            )
            if place_of[self.unexplained] >= 0:
                slopes[0] = self.depths[k] * (1 / len(own) - own[cells])
            slopes *= np.sqrt(scales, dtype=np.float32)
            _add_square(information, places, slopes @ slopes.T)


def to_chances(spectrum: Floats) -> Floats:
    """P, by circuit and cell."""
    chances: Floats = spectrum / spectrum.shape[1]
    _transform(chances)
    return chances


def with_strays(chances: Floats) -> Floats:
    """The chances that weight the shots: as if a few failures went to any cell at random.

    So one shot that the model cannot explain never counts without bound. Any weights leave the
    estimate unbiased.
    """
    strays = _STRAY_FAILURES * (1 - chances[:, :1]).clip(0) + _STRAY_SHOTS
    return np.asarray(chances + strays / chances.shape[1])


@kernel
def _transform(rows: Floats) -> None:
    """The Walsh–Hadamard transform of each row, in place."""
    size = rows.shape[1]
    for row in rows:
        half = 1
        if size >= 4:
            for i in range(0, size, 4):
                a, b = row[i] + row[i + 1], row[i] - row[i + 1]
                c, d = row[i + 2] + row[i + 3], row[i + 2] - row[i + 3]
                row[i], row[i + 1], row[i + 2], row[i + 3] = a + c, b + d, a - c, b - d
            half = 4
        while half < size:
            for start in range(0, size, 2 * half):
                # With unsigned indices the compiler need not allow for negative ones.
                low, high = np.uint64(start), np.uint64(start + half)
                for j in range(np.uint64(half)):
                    a, b = row[low + j], row[high + j]
                    row[low + j], row[high + j] = a + b, a - b
            half *= 2


@kernel
def _sum_rates(summed: Floats, starts: NDArray[np.int64], faults: Faults, rates: Floats) -> None:
    for k in range(len(summed)):
        for f in range(starts[k], starts[k + 1]):
            summed[k, faults.cells[f]] += faults.weights[f] * rates[faults.rates[f]]


@kernel
def _sum_pulls(
    scores: Floats, rows: NDArray[np.intp], starts: NDArray[np.int64], faults: Faults, pulls: Floats
) -> None:
    for k in range(len(pulls)):
        for f in range(starts[k], starts[k + 1]):
            scores[rows[k], faults.rates[f]] += faults.weights[f] * pulls[k, faults.cells[f]]


@kernel
def _sample_cells(chances: Floats, most: int, offset: float) -> tuple[Cells, Floats]:
    """Cells drawn systematically by the root of their chance, and how many each stands for."""
    cells, scales = np.empty(most + 1, dtype=np.uint16), np.empty(most + 1)
    roots = np.sqrt(np.abs(chances))
    step = 0.0 if len(chances) <= most else roots.sum() / most
    count = 0
    for cell in range(len(chances)):
        inclusion = 1.0 if roots[cell] >= step else roots[cell] / step
        offset += inclusion
        if offset >= 1:
            offset -= 1
            cells[count], scales[count] = cell, 1 / inclusion
            count += 1
    return cells[:count], scales[:count]


@kernel
def _slopes(
    faults: Faults, chances: Weights, cells: Cells, place_of: Integers, rows: Integers, first: int
) -> tuple[Weights, Integers]:
    """∂P by rate and sampled cell, for the rates that the faults have, and those rates' places.

    The rate `first` gets row 0 if it has a place. `rows` is scratch, all −1 before and after.
    """
    places = np.empty(len(rows), dtype=np.int32)
    count = 0
    for f in range(-1, len(faults.rates)):
        place = place_of[first if f < 0 else faults.rates[f]]
        if place >= 0 and rows[place] < 0:
            rows[place], places[count] = count, place
            count += 1
    slopes = np.zeros((count, len(cells)), dtype=np.float32)
    exposures = np.zeros(count, dtype=np.float32)
    for f in range(len(faults.rates)):
        place = place_of[faults.rates[f]]
        if place < 0:
            continue
        row, weight, shift = rows[place], faults.weights[f], faults.cells[f]
        exposures[row] += weight
        slope = slopes[row]
        for j in range(len(cells)):
            slope[j] += weight * chances[cells[j] ^ shift]
    for row in range(count):
        rows[places[row]] = -1
        for j in range(len(cells)):
            slopes[row, j] -= exposures[row] * chances[cells[j]]
    return slopes, places[:count]


@kernel
def _add_square(total: Floats, places: Integers, square: Weights) -> None:
    for i in range(len(places)):
        row = total[places[i]]
        for j in range(len(places)):
            row[np.uint32(places[j])] += square[i, j]
