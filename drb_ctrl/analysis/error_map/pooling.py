"""The best guess of each rate, where sources of one kind learn their shape from each other.

Gates of one chip tend to fail in the same way. How far they do is learned too, and a source that
differs gets room of its own. No total is drawn towards another's, and no interval rests on this.
"""

from collections.abc import Sequence

import numpy as np

from drb_ctrl.analysis.error_map.covariance import Solver
from drb_ctrl.analysis.error_map.fit import MapFit
from drb_ctrl.analysis.error_map.priors import Shape
from drb_ctrl.analysis.error_map.sources import FaultModel, Source
from drb_ctrl.analysis.tally import Floats

_ROUNDS = 3
_FEWEST_SOURCES = 4
_LEAST_VARIANCE = 0.03
_WEIGHT_OF_KIND = 3.0
"""In well-determined rates: how much a kind's variance counts beside a source's own."""


def best_rates(model: FaultModel, fit: MapFit) -> Floats:
    """None of them is negative."""
    whole = [source for source in model.sources if fit.is_fitted[source.rates].all()]
    kinds = [[s for s in whole if s.kind == kind] for kind in ("pair", "pulses", "idle")]
    kinds = [sources for sources in kinds if len(sources) >= _FEWEST_SOURCES]
    solver, rates, shapes = fit.covariance.solver, fit.rates, dict[Source, Shape]()
    score = fit.covariance.scores.sum(axis=0)
    for _ in range(_ROUNDS if kinds else 0):
        for sources in kinds:
            shapes |= _learned(sources, solver, rates, fit.positive, shapes)
        solver = Solver(model, fit.information, fit.is_fitted, fit.positive, shapes)
        rates = fit.rates + solver.step(score, fit.rates)[0]
    return solver.nearest_non_negative(rates)


def _learned(
    sources: Sequence[Source],
    solver: Solver,
    rates: Floats,
    positive: Floats,
    before: dict[Source, Shape],
) -> dict[Source, Shape]:
    """MacKay's update: a variance is the squared departure over the rates that the data fix."""
    departures, determined = np.zeros((2, len(sources)))
    for k, source in enumerate(sources):
        own, precision = rates[source.rates], solver.precisions[source]
        variance = before[source].variance if source in before else 1.0
        departures[k] = variance * own @ precision @ own
        determined[k] = max(len(own) - 1 - (precision * solver.covariance_of(source)).sum(), 0.0)
    of_kind = np.clip((departures.sum() + 0.5) / (determined.sum() + 0.5), _LEAST_VARIANCE, 1.0)
    variances = (_WEIGHT_OF_KIND * of_kind + departures) / (_WEIGHT_OF_KIND + determined)
    summed = np.sum([rates[source.rates] for source in sources], axis=0).clip(0)
    summed += 0.02 * sum(positive[source.rates].sum() for source in sources) * sources[0].even_shape
    return {
        source: Shape(summed / summed.sum(), float(np.clip(variance, _LEAST_VARIANCE, 1.0)))
        for source, variance in zip(sources, variances, strict=True)
    }
