"""Drift with a place: which source's error changed, and when.

A shot's score for a source says how much likelier it would be if that source alone were worse.
Each circuit's scores are compared only with its own at other times, so a steady device raises no
alarm even where the model is wrong.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from drb_ctrl.analysis.drift.steps import long_tail
from drb_ctrl.analysis.error_map.data import Data
from drb_ctrl.analysis.error_map.fit import MapFit
from drb_ctrl.analysis.error_map.likelihood import to_chances
from drb_ctrl.analysis.error_map.naming import describe, most_error, per_use, to_error
from drb_ctrl.analysis.error_map.syndromes import STRETCHES
from drb_ctrl.analysis.tally import Floats, ratio
from drb_schemas.error_maps import DriftSite

_MOST_SITES = 8
_PAIRS_PART = 0.7
"""Of the false alarms, for the two-qubit gates. The other sources share the rest."""
_STEPS_PART = 0.85
_MIDDLES = (np.arange(STRETCHES) + 0.5) / STRETCHES
_EVERY_STEP = (np.arange(STRETCHES) >= np.arange(1, STRETCHES)[:, None]).astype(float)
_STEPS = _EVERY_STEP[1::2]
_SWINGS = np.cos(np.pi * np.arange(2, 11)[:, None] * _MIDDLES)
_SHAPES = np.concatenate([_STEPS, _SWINGS])
_SHAPE_PARTS = np.repeat(
    [_STEPS_PART / len(_STEPS), (1 - _STEPS_PART) / len(_SWINGS)], [len(_STEPS), len(_SWINGS)]
)


@dataclass(frozen=True)
class Moves:
    """One group's test."""

    p_value: float
    """That any source moved, corrected for the sources and times tried."""
    sites: tuple[DriftSite, ...]
    """Those with a `p_value` under 5 %, each given the ones before it."""


def find_moves(data: Data, fit: MapFit) -> list[Moves]:
    """For each group."""
    model = data.circuits.model
    numbers = [
        number
        for number, source in enumerate(model.sources)
        if fit.is_fitted[source.rates].any() and source.kind != "unexplained"
    ]
    residuals = _residuals(data, fit, numbers)
    shots = np.zeros(residuals.shape[:2])
    np.add.at(shots, data.units, data.syndromes.shots)
    groups = np.array([model.sources[number].group for number in numbers])
    moves = []
    for group in range(len(model.groups)):
        own = np.flatnonzero(groups == group)
        moves.append(_test(data, fit, [numbers[k] for k in own], residuals[:, :, own], shots))
    return moves


def _residuals(data: Data, fit: MapFit, numbers: list[int]) -> Floats:
    """By unit, stretch and source: the summed scores, less their share of the circuit's total."""
    model = data.circuits.model
    scaling = model.sums([model.sources[number] for number in numbers]) * fit.positive
    residuals = np.zeros((data.units.max() + 1, STRETCHES, len(numbers)))
    for view, block in data.circuits.each_block(data.progress, "looking for drift"):
        spectrum = block.spectrum(fit.positive)
        chances = to_chances(spectrum)
        counts = data.syndromes.by_stretch(view, block.circuits)
        size = len(block.circuits)
        scores = np.zeros((STRETCHES * size, model.size))
        for stretch in range(STRETCHES):
            rows = stretch * size + np.arange(size)
            block.add_scores(scores, rows, counts[stretch::STRETCHES].toarray(), spectrum, chances)
        touched = np.flatnonzero(scores.any(axis=0))
        sources = np.flatnonzero(scaling[:, touched].any(axis=1))
        found = scores[:, touched] @ scaling[np.ix_(sources, touched)].T
        found = found.reshape(STRETCHES, size, len(sources))
        parts = data.syndromes.shots[block.circuits].T / data.shots[block.circuits]
        found = found - parts[:, :, None] * found.sum(axis=0)
        for unit, own in zip(data.units[block.circuits], found.swapaxes(0, 1), strict=True):
            residuals[unit][:, sources] += own
    return residuals


def _test(data: Data, fit: MapFit, numbers: list[int], residuals: Floats, shots: Floats) -> Moves:
    """Take the strongest source, remove what it explains from the others, and go on.

    All gates together are tried too. If they explain a change best, no one place is to blame.
    """
    sources = [data.circuits.model.sources[number] for number in numbers]
    is_pair = np.array([source.kind == "pair" for source in sources])
    parts = np.where(is_pair, _PAIRS_PART / max(is_pair.sum(), 1), 0.0)
    parts[~is_pair] = (1 - parts.sum()) / np.count_nonzero(~is_pair)
    is_gate = np.array([source.kind not in ("readout", "preparation") for source in sources])
    together = [chosen for chosen in (is_gate, is_pair, ~is_gate) if chosen.sum() > 2]
    residuals = np.dstack([residuals, *(residuals @ chosen for chosen in together)])
    own_size = np.einsum("usk,usk->k", residuals, residuals)
    sites: list[DriftSite] = []
    p_value = None
    for _ in range(_MOST_SITES):
        is_left = np.einsum("usk,usk->k", residuals, residuals) > 1e-6 * own_size
        powers, chances = _evidence(residuals * is_left, shots, _SHAPES)
        p_values = (chances[:, : len(parts)] / np.outer(_SHAPE_PARTS, parts)).clip(max=1.0)
        p_value = float(p_values.min()) if p_value is None else p_value
        is_clear = np.append(p_values.min(axis=0) <= 0.05, [True] * len(together))
        if not is_clear[: len(parts)].any():
            break
        best = int(np.argmax(powers.max(axis=0) * is_clear))
        if best < len(parts):
            is_step = powers[:, best].argmax() < len(_STEPS)
            own = residuals[:, :, best]
            step = _step(data, fit, numbers[best], own, shots) if is_step else {}
            name = dict(describe(data.circuits, sources[best]))
            sites.append(DriftSite(**name, **step, p_value=p_values[:, best].min()))
        chosen = residuals[:, :, best]
        slopes = np.einsum("usk,us->k", residuals, chosen) / (chosen**2).sum()
        residuals = residuals - chosen[:, :, None] * slopes
    return Moves(1.0 if p_value is None else p_value, tuple(sites))


def _evidence(residuals: Floats, shots: Floats, shapes: Floats) -> tuple[Floats, Floats]:
    """By shape in time and source: χ² with one degree of freedom, and its two-sided p-value."""
    visits = np.maximum(np.count_nonzero(shots, axis=1) - 1, 1)[:, None]
    per_shot = ratio(np.ones_like(shots), shots)
    variances = np.einsum("usk,usk,us->uk", residuals, residuals, per_shot) / visits
    thirds = np.einsum("usk,us->uk", residuals**3, per_shot) / visits
    means = shapes @ shots.T / shots.sum(axis=1)
    centred = shapes[:, None, :] - means[:, :, None]
    spreads = (centred**2 * shots).sum(axis=2)
    variance = spreads @ variances
    third = (centred**3 * shots).sum(axis=2) @ thirds
    scores = ratio(shapes @ residuals.sum(axis=0), np.sqrt(variance * (variance > 1e-12)))
    powers = scores**2 * long_tail(scores * ratio(third, variance**1.5))
    freedom = ratio(variance**2, spreads**2 @ (variances**2 / visits)).clip(1)
    return powers, 2 * stdtr(freedom, -np.sqrt(powers))


def _step(
    data: Data, fit: MapFit, number: int, residuals: Floats, shots: Floats
) -> dict[str, float]:
    """The likeliest step of a source, and its error on both sides, to first order."""
    powers, _ = _evidence(residuals[:, :, None], shots, _EVERY_STEP)
    first = int(powers.argmax()) + 1
    later = shots[:, first:].sum(axis=1) / shots.sum(axis=1)
    spread = np.average(later * (1 - later), weights=shots.sum(axis=1))
    source = data.circuits.model.sources[number]
    weights = per_use(data.circuits, number, fit.is_fitted)
    mean, unit = (weights @ rates[source.rates] for rates in (fit.rates, fit.positive))
    change = unit * residuals[:, first:].sum() / (spread * fit.scale_information(source))
    after = shots[:, first:].sum() / shots.sum()
    times = data.syndromes.start_times
    return {
        "time_s": float(times[first:].min() - times.min()),
        "before": to_error(mean - after * change, most_error(source)),
        "after": to_error(mean + (1 - after) * change, most_error(source)),
    }
