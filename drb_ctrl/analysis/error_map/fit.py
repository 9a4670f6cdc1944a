"""The rates that explain the syndromes.

The shots are weighted as maximum likelihood would weight them under a positive model near the
estimate, but the estimate itself may go below zero. That keeps it unbiased and normal, which
intervals and tests need. An entry's value is then refined, in `pooling`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drb_ctrl.analysis.error_map.covariance import Covariance, Solver
from drb_ctrl.analysis.error_map.data import Circuits, Data
from drb_ctrl.analysis.error_map.likelihood import to_chances
from drb_ctrl.analysis.error_map.progress import MapProgress
from drb_ctrl.analysis.error_map.sources import FaultModel, NoFit, Source
from drb_ctrl.analysis.error_map.suspects import strongest_suspects
from drb_ctrl.analysis.tally import Floats, ratio

Mask = NDArray[np.bool_]

_FIRST_FLIP_RATE = 0.01
_MULTIPLICATIVE_STEPS = 8
_MOST_ROUGH_ROUNDS = 8
ROUGH_CELLS, _FINAL_CELLS = 17_000, 70_000
"""Sampled for the information, from all circuits of a view together."""
_FEWEST_CELLS = 32
_MOST_CORRECTIONS = 30
_CORRECTED = 0.02
"""The χ² of the step that is left, for each rate."""
_SETTLED = 1.0
"""The root mean square move of the sources' totals, in standard errors."""
_NOT_SETTLED = 10.0
_CONFIRMED = 2.0
"""Standard errors above zero, for a suspect to stay once it is fitted."""
_MOST_FACTOR = 4.0
_EVEN_PART = 0.1


@dataclass(frozen=True)
class MapFit:
    """The estimate, and what is known of its errors."""

    rates: Floats
    positive: Floats
    """The model near `rates` that weighted the shots."""
    is_fitted: Mask
    """By rate. The others act nowhere, or are suspects that the data did not call for."""
    exposures: Floats
    information: Floats
    """Among the fitted rates."""
    covariance: Covariance

    def scale_information(self, source: Source) -> float:
        """On a factor on a source's rates, if all others were known."""
        scaling = np.zeros_like(self.positive)
        scaling[source.rates] = self.positive[source.rates]
        return float(scaling[self.is_fitted] @ self.information @ scaling[self.is_fitted])


def fit_rates(data: Data) -> MapFit:
    """Fit every source that acts, and then add the suspects that are clearly there."""
    model = data.circuits.model
    exposures = data.circuits.exposures(data.shots)
    acts = exposures > 0
    is_fitted = acts & ~model.is_suspect
    positive = _first_guess(data.circuits, is_fitted)
    for _ in range(_MULTIPLICATIVE_STEPS):
        positive *= np.maximum(1 + ratio(_scores(data, positive).sum(axis=0), exposures), 0.2)
    positive = _settle(data, positive, is_fitted, exposures)
    fit, information = _finish(data, positive, is_fitted, acts, exposures)
    found = strongest_suspects(model, fit.rates, fit.covariance, information, acts)
    if not found:
        return fit
    is_fitted, positive = is_fitted.copy(), positive.copy()
    for source, total in found:
        is_fitted[source.rates] = acts[source.rates]
        positive[source.rates] = total * source.even_shape * acts[source.rates]
    positive = _settle(data, positive, is_fitted, exposures)
    wider = _finish(data, positive, is_fitted, is_fitted, exposures)[0]
    # One of a suspect's Paulis can stand out while its total does not.
    sums = model.sums([source for source, _ in found])
    is_doubtful = sums @ wider.rates < _CONFIRMED * wider.covariance.errors(sums).values
    if not is_doubtful.any():
        return wider
    if is_doubtful.all():
        return fit
    is_fitted = is_fitted & ~sums[is_doubtful].any(axis=0)
    return _finish(data, positive * is_fitted, is_fitted, is_fitted, exposures)[0]


def expected_information(
    circuits: Circuits,
    shots: Floats,
    rates: Floats,
    chosen: Mask,
    progress: MapProgress,
    cells: int = _FINAL_CELLS,
) -> Floats:
    """Among the chosen rates, for so many shots of each circuit."""
    place_of = np.where(chosen, np.cumsum(chosen) - 1, -1).astype(np.int32)
    information = np.zeros((chosen.sum(), chosen.sum()))
    rng = np.random.default_rng(0)
    most_cells = max(cells // int(np.count_nonzero(shots)), _FEWEST_CELLS)
    for _, block in circuits.each_block(progress, "telling the sources apart"):
        chances = to_chances(block.spectrum(rates))
        block.add_information(
            information, place_of, shots[block.circuits], chances, most_cells, rng
        )
    return information


def _first_guess(circuits: Circuits, is_fitted: Mask) -> Floats:
    """Too low rather than too high: one fault in the deepest circuit, since more blur it."""
    guess = np.zeros(circuits.model.size)
    sizes = {"pair": 10.0, "pulses": 1.0, "idle": 1.0}
    for source in circuits.model.sources:
        guess[source.rates] = sizes.get(source.kind, 0.0) * source.even_shape
    most = max(
        np.diff(np.append(0, np.cumsum(b.faults.weights * guess[b.faults.rates]))[b.starts]).max()
        for _, b in circuits.blocks
    )
    guess *= min(1e-3, 1 / max(most, 1.0))
    for source in circuits.model.sources:
        if source.kind in ("readout", "preparation"):
            guess[source.rates] = _FIRST_FLIP_RATE / (1 if source.kind == "readout" else 10)
    return guess * is_fitted


def _scores(data: Data, positive: Floats, rates: Floats | None = None) -> Floats:
    """By sampling unit and rate: the weighted residuals from `rates`, or else from `positive`."""
    scores = np.zeros((data.units.max() + 1, len(positive)))
    for block, counts in data.blocks("weighing the shots"):
        spectrum = block.spectrum(positive)
        chances = to_chances(spectrum)
        expected = chances if rates is None else to_chances(block.spectrum(rates))
        counts -= data.shots[block.circuits, None] * expected
        block.add_scores(scores, data.units[block.circuits], counts, spectrum, chances)
    return scores


def _settle(data: Data, positive: Floats, is_fitted: Mask, exposures: Floats) -> Floats:
    """Newton steps, until the positive model moves by less than its errors."""
    model = data.circuits.model
    sources = [source for source in model.sources if is_fitted[source.rates].any()]
    sums = model.sums(sources)
    for _ in range(_MOST_ROUGH_ROUNDS):
        information = expected_information(
            data.circuits, data.shots, positive, is_fitted, data.progress, ROUGH_CELLS
        )
        solver = Solver(model, information, is_fitted, positive)
        rates = positive + solver.step(_scores(data, positive).sum(axis=0), positive)[0]
        errors = np.sqrt(solver.variances(sums))
        moved = _near(model, sources, rates, positive, errors, exposures) * is_fitted
        change = sums @ (moved - positive) / errors
        positive = moved
        if np.sqrt(np.mean(change**2)) < _SETTLED and abs(change).max() < 4 * _SETTLED:
            break
    return positive


def _near(
    model: FaultModel,
    sources: list[Source],
    rates: Floats,
    before: Floats,
    errors: Floats,
    exposures: Floats,
) -> Floats:
    """A positive model near `rates`, whose totals have not moved too far from `before`."""
    near = np.zeros(model.size)
    for source, error in zip(sources, errors, strict=True):
        own, last = rates[source.rates], before[source.rates].sum()
        least = min(error / 2, last) + 0.5 / exposures[source.rates].max()
        total = np.clip(own.sum(), last / _MOST_FACTOR, last * _MOST_FACTOR)
        # The less that is known of the total, the less is known of its parts.
        even = _EVEN_PART * max(total, least) + min(error, total)
        shape = np.maximum(own, 0.0) + even * source.even_shape
        near[source.rates] = max(total, least) * shape / shape.sum()
    return near


def _finish(
    data: Data, positive: Floats, is_fitted: Mask, informed: Mask, exposures: Floats
) -> tuple[MapFit, Floats]:
    """The fit, and the information among the rates of `informed`."""
    model = data.circuits.model
    information = expected_information(data.circuits, data.shots, positive, informed, data.progress)
    inner = is_fitted[informed]
    own = information[np.ix_(inner, inner)]
    solver = Solver(model, own, is_fitted, positive)
    rates, scores = _solve(data, solver, positive)
    covariance = Covariance(solver, scores, data.circuits.overlap)
    return MapFit(rates, positive, is_fitted, exposures, own, covariance), information


def _solve(data: Data, solver: Solver, positive: Floats) -> tuple[Floats, Floats]:
    """The rates at which the weighted residuals vanish, and the scores there.

    The information is from a sample of cells, and the model is not linear, so one step may miss.
    """
    rates, scores = positive, _scores(data, positive)
    step, left = solver.step(scores.sum(axis=0), rates)
    enough, length = _CORRECTED * np.count_nonzero(solver.is_fitted), 1.0
    for _ in range(_MOST_CORRECTIONS):
        tried = rates + length * step
        tried_scores = _scores(data, positive, tried)
        next_step, next_left = solver.step(tried_scores.sum(axis=0), tried)
        if next_left >= max(left, enough):
            length /= 2
            continue
        rates, scores, step, left = tried, tried_scores, next_step, next_left
        if left < enough:
            break
    if left > _NOT_SETTLED * enough:
        raise NoFit(
            "The fit does not settle, as happens where shots are few or nearly all are random. "
            "Take more shots, or use fewer qubits or smaller depths."
        )
    return rates, scores
