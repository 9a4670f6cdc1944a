"""Score tests for errors that single gates do not explain, such as a gate harming a neighbour."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr

from drb_ctrl.analysis.error_map.covariance import Covariance, scatter_errors
from drb_ctrl.analysis.error_map.sources import FaultModel, Source
from drb_ctrl.analysis.tally import Floats

FALSE_ALARM_RATES = {"crosstalk": 0.02, "build-up": 0.005, "unexplained": 0.002}
"""Each for a whole map."""

_MOST_SUSPECTS = 12
_LEAST_NEW_PART = 1e-3
"""Of a suspect's information. With less, the fitted sources can stand in for it entirely."""


def strongest_suspects(
    model: FaultModel,
    rates: Floats,
    covariance: Covariance,
    information: Floats,
    informed: NDArray[np.bool_],
) -> list[tuple[Source, float]]:
    """Those that are significant, each given the ones before it, with a first guess of its rate.

    `information` is among the rates of `informed`.
    """
    tried: list[Source] = []
    shapes = []
    for source in model.sources:
        if not source.is_suspect or not informed[source.rates].any():
            continue
        for shape in _likely_shapes(source):
            tried.append(source)
            shapes.append(np.zeros(model.size))
            shapes[-1][source.rates] = shape
    if not tried:
        return []
    directions = np.array(shapes)
    shared = np.zeros_like(directions)
    shared[:, informed] = directions[:, informed] @ information
    own = (shared * directions).sum(axis=1)
    # What is left of each suspect's score and information once the fitted rates have adjusted.
    adjusted = directions - covariance.solver.solve(shared)
    left = shared @ adjusted.T
    score = covariance.scores.sum(axis=0)
    totals = directions @ score - shared @ covariance.solver.step(score, rates)[0]
    parts = covariance.scores @ adjusted.T
    kinds = [source.kind for source in tried]
    limits = np.array([FALSE_ALARM_RATES[kind] / kinds.count(kind) for kind in kinds])

    found: dict[Source, float] = {}
    while len(found) < _MOST_SUSPECTS:
        is_new = left.diagonal() > _LEAST_NEW_PART * own
        errors, freedom = scatter_errors(parts, left.diagonal().clip(0), covariance.overlap, 1.0)
        evidence = np.divide(totals, errors, out=np.zeros(len(tried)), where=is_new)
        significant = stdtr(freedom, -evidence) < limits
        if not significant.any():
            break
        # The scatter grows with a suspect's size, so shot noise alone ranks them best.
        best = int(np.argmax(significant * totals / np.sqrt(left.diagonal().clip(1e-300))))
        found.setdefault(tried[best], float(totals[best] / left[best, best]))
        explained = left[:, best] / left[best, best]
        totals = totals - explained * totals[best]
        parts = parts - np.outer(parts[:, best], explained)
        left = left - np.outer(explained, left[best])
    return list(found.items())


def _likely_shapes(source: Source) -> list[Floats]:
    """Crosstalk may depolarize or dephase, and a build-up may be about any one of its Paulis."""
    singles = list(np.eye(len(source.classes)))
    if source.kind == "build-up":
        return singles
    return [source.even_shape, singles[1]] if source.kind == "crosstalk" else singles
