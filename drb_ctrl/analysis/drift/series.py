"""Residuals by time, and the weighted sums of them whose variance is known exactly."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from drb_ctrl.analysis.drift.weights import moments, sensitivities
from drb_ctrl.analysis.tally import Floats, Tally, ratio, totals


@dataclass(frozen=True)
class Series:
    """Rows of values that a steady device would spread over the time bins at random."""

    counts: Floats
    """How many values, by row and bin."""
    residuals: Floats
    """The sum of their differences from the row's mean, by row and bin."""
    variances: Floats
    """Of one value, by row."""
    thirds: Floats
    """Third central moments, by row."""
    slopes: Floats
    """How a row's values move with ln p and with ln B."""
    weights: Floats
    """The weights that best see each of those two changes."""

    @cached_property
    def sizes(self) -> Floats:
        """How many values each row has."""
        return np.asarray(self.counts.sum(axis=1))

    @cached_property
    def signal(self) -> Floats:
        """The weighted sum of residuals, by direction and bin."""
        return self.weights @ self.residuals

    @cached_property
    def signal_variances(self) -> Floats:
        """What one value of each row adds to the variance of the signal, by direction."""
        return self.weights**2 * self.variances


def within_circuits(tally: Tally, chance: float, shots: Floats, sums: Floats) -> Series:
    """A row is a circuit, and its values are its shots."""
    slopes, pooled = sensitivities(
        tally.level, tally.depths, chance, tally.shots, tally.sums, tally.squares
    )
    residuals = sums - shots * tally.means[:, None]
    variances, thirds = moments(tally.shots, tally.sums, tally.squares)
    return Series(shots, residuals, variances, thirds, slopes, slopes / pooled)


def between_circuits(tally: Tally, chance: float, shots: Floats) -> Series | None:
    """A row is a depth, and its values are its circuits' means, each at its middle time.

    This is the only evidence when each circuit is measured at one time. It relies on the order
    of the circuits having nothing to do with their quality. None for rastered data, where all
    circuits share the same middle time.
    """
    level, bins = tally.level, shots.shape[1]
    middles = (np.cumsum(shots, axis=1) < tally.shots[:, None] / 2).sum(axis=1)
    reach = middles - (tally.by_level(middles.astype(float)) / tally.level_circuits)[level]
    if reach.std() < 0.1 * bins:
        return None
    slopes, pooled = sensitivities(
        level, tally.depths, chance, tally.shots, tally.sums, tally.squares
    )
    deviations = tally.means - tally.level_means[level]
    excess = tally.by_level(deviations**2 - pooled / tally.shots) / tally.level_circuits
    scales = np.sqrt(pooled / tally.shots + np.maximum(excess, 0.0)[level])
    values = deviations / scales
    values -= (tally.by_level(values) / tally.level_circuits)[level]
    cells, size = level * bins + middles, len(tally.levels) * bins
    slopes = np.stack([tally.by_level(row / scales) for row in slopes]) / tally.level_circuits
    return Series(
        totals(cells, np.ones(len(cells)), size).reshape(-1, bins),
        totals(cells, values, size).reshape(-1, bins),
        ratio(tally.by_level(values**2), tally.level_circuits - 1),
        ratio(tally.by_level(values**3), tally.level_circuits - 1),
        slopes=slopes,
        weights=slopes,
    )


def shallowest(series: Series) -> Series:
    """Only the rows of the lowest depth count, and only as evidence on B."""
    depths = np.where(series.slopes[1] > 0, ratio(series.slopes[0], series.slopes[1]), np.inf)
    kept = np.outer([0.0, 1.0], depths < depths.min() + 0.5)
    return replace(series, slopes=series.slopes * kept, weights=series.weights * kept)


def moved(series: Series, shapes: Floats) -> Floats:
    """The evidence, as χ², that p and that B follow the shapes in time, each given the other.

    `shapes` has a row a bin, and one or two columns.
    """
    sums = series.counts @ shapes
    products = np.einsum("rb,bi,bj->rij", series.counts, shapes, shapes, optimize=True)
    products -= sums[:, :, None] * sums[:, None, :] / series.sizes[:, None, None]
    weights, size = series.weights, 2 * shapes.shape[1]

    def joint(left: Floats, right: Floats) -> Floats:
        return np.asarray(np.einsum("ar,br,rij->aibj", left, right, products).reshape(size, size))

    unmix = np.linalg.pinv(joint(weights, series.slopes), rcond=1e-13)
    changes = (unmix @ (series.signal @ shapes).ravel()).reshape(2, -1)
    covariance = unmix @ joint(weights, weights * series.variances) @ unmix.T
    blocks = covariance.reshape(2, size // 2, 2, size // 2)
    return np.array([changes[k] @ np.linalg.pinv(blocks[k, :, k]) @ changes[k] for k in range(2)])
