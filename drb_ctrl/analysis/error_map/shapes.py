"""Which Pauli errors dominate a source, as far as the data can tell."""

from collections.abc import Sequence

import numpy as np

from drb_ctrl.analysis.error_map.fit import MapFit
from drb_ctrl.analysis.error_map.sources import LETTERS, FaultModel, Source
from drb_ctrl.analysis.tally import Floats

_UNEVEN = 3.3
"""Standard errors by which some Pauli must exceed its even share."""
_PRESENT = 2.5
_LEAST_SHARE = 0.1
_TRADES_OFF = -0.7


def dominant_paulis(
    model: FaultModel, fit: MapFit, sources: Sequence[Source]
) -> list[dict[str, float]]:
    """For each source, the largest first; empty if its error is as even as depolarizing."""
    shaped = [s for s in sources if len(s.classes) > 1 and s.kind != "readout"]
    found = {}
    for start in range(0, len(shaped), 64):
        some = shaped[start : start + 64]
        rates = np.concatenate([np.arange(model.size)[source.rates] for source in some])
        singles = np.zeros((len(rates), model.size))
        singles[np.arange(len(rates)), rates] = 1.0
        covariance = fit.covariance.solver.solve(singles)
        scales = fit.covariance.errors(singles).values
        for source in some:
            rows = np.flatnonzero((rates >= source.rates.start) & (rates < source.rates.stop))
            own = covariance[rows][:, source.rates]
            if own.diagonal().all():
                widening = scales[rows] / np.sqrt(own.diagonal())
                own = own * np.outer(widening, widening)
                found[source] = _dominant(source, fit.rates[source.rates], own)
    return [found.get(source, {}) for source in sources]


def _dominant(source: Source, rates: Floats, covariance: Floats) -> dict[str, float]:
    total, even = rates.sum(), source.even_shape
    if total <= _PRESENT * np.sqrt(covariance.sum()):
        return {}
    errors = np.sqrt(covariance.diagonal())
    correlation = covariance / np.outer(errors, errors)
    sets: list[list[int]] = []
    for k in np.argsort(-rates).tolist():
        partner = int(correlation[k].argmin())
        if any(k in earlier for earlier in sets):
            continue
        is_free = not any(partner in earlier for earlier in sets)
        sets.append([k, partner] if is_free and correlation[k, partner] < _TRADES_OFF else [k])
    members = np.array([np.isin(np.arange(len(rates)), chosen) for chosen in sets], dtype=float)

    def evidence(weights: Floats) -> Floats:
        variances = ((weights @ covariance) * weights).sum(axis=1)
        return np.asarray(weights @ rates / np.sqrt(variances + 1e-300))

    if evidence(members - (members @ even)[:, None]).max() < _UNEVEN:
        return {}
    values = (members @ rates).clip(0)
    is_listed = (evidence(members) > _PRESENT) & (values >= _LEAST_SHARE * total)
    shares = values / max(total, values[is_listed].sum())
    return {
        _name(source, sets[k]): round(float(shares[k]), 2)
        for k in np.argsort(-shares)
        if is_listed[k]
    }


def _name(source: Source, classes: list[int]) -> str:
    paulis = [pauli for k in classes for pauli in source.classes[k]]
    if source.kind in ("pair", "build-up"):
        return "+".join(sorted(LETTERS[pauli >> 2] + LETTERS[pauli & 3] for pauli in paulis))
    return "+".join(sorted(LETTERS[pauli] for pauli in paulis))
