"""Pick-up from the mains, tested by the phase of each shot's own time.

The time bins are too coarse for 50 or 60 Hz, and would show it at some other frequency. So shots
are also folded into the parts of one cycle. The mains wander by some hundredths of a hertz, which
blurs the fold of a long run, so the powers of short stretches are added up as well.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc

from drb_ctrl.analysis.drift.series import Series, within_circuits
from drb_ctrl.analysis.drift.spectra import Waves, circuit_powers, weighted_power
from drb_ctrl.analysis.drift.weights import DIRECTION_SHARES
from drb_ctrl.analysis.layout import Layout
from drb_ctrl.analysis.tally import Floats, Tally, totals
from drb_ctrl.analysis.time_bins import cell_sums
from drb_ctrl.core.design import Curve

MAINS_HZ = (50.0, 60.0)

_PHASES = 8
_HARMONICS = np.array([1, 2, 3])
"""An error is the square of a detuning, so pick-up at 50 Hz often shows at 100 Hz alone."""
_ANGLES = 2 * np.pi * np.outer(np.arange(_PHASES) + 0.5, _HARMONICS) / _PHASES
_WAVES = Waves(np.cos(_ANGLES), np.sin(_ANGLES), 1.0)
_QUADRATURES = Waves(np.hstack([_WAVES.cosines, _WAVES.sines]), np.zeros(0), 1.0)
_SHARES = np.array([0.6, 0.2, 0.1, 0.1])
"""For p, for B, and for the circuits' own powers in the cosine and in the sine."""
_STRETCH_SECONDS = 5.0
_STRETCH_SHOTS = 4096


@dataclass(frozen=True)
class Fold:
    """One decay's scores, by circuit and by the phase of one mains frequency."""

    tally: Tally
    shots: Floats
    sums: Floats
    series: Series

    def powers(self) -> Floats:
        """χ² values and their degrees of freedom, each by statistic and harmonic."""
        shared = weighted_power(self.series, _WAVES, DIRECTION_SHARES)
        own, _ = circuit_powers(self.series, _QUADRATURES)
        values = np.concatenate([power.values for power in (*shared, own)])
        freedom = np.concatenate([power.freedom for power in (*shared, own)])
        return np.stack([values, freedom]).reshape(2, len(_SHARES), len(_HARMONICS))


@dataclass(frozen=True)
class PickUp:
    """The evidence for the likelier of the two mains frequencies."""

    mains_hz: float
    p_values: dict[float, float]
    """By the frequency of each harmonic, strongest first. Corrected for all that was tried."""
    power: float
    """The most that all circuits share, as a χ² of two degrees of freedom. No alias has more."""
    fold: Fold
    """Of the whole run."""
    shapes: Floats
    """The cosine and sine of the strongest harmonic, by phase."""

    @property
    def p_value(self) -> float:
        """Of the whole test."""
        return min(self.p_values.values())


class _PhaseSums:
    """Shots and scores by circuit, mains frequency and phase; scores also by group."""

    def __init__(self, circuits: int, groups: int) -> None:
        self.shots = np.zeros((circuits, len(MAINS_HZ), _PHASES))
        self.sums = np.zeros((*self.shots.shape, groups))
        self.squares = np.zeros((circuits, groups))

    def add(
        self, circuits: NDArray[np.integer], times: Floats, sums: Floats, squares: Floats
    ) -> None:
        size = len(self.shots)
        for k, hertz in enumerate(MAINS_HZ):
            cells = circuits * _PHASES + (times % 1.0 * hertz * _PHASES).astype(np.intp) % _PHASES
            self.shots[:, k] += totals(cells, np.ones(len(cells)), size * _PHASES).reshape(size, -1)
            self.sums[:, k] += cell_sums(cells, sums, size * _PHASES).reshape(size, _PHASES, -1)
        self.squares += cell_sums(circuits, squares, size)

    def plus(self, other: "_PhaseSums") -> "_PhaseSums":
        """With the shots of `other`, which may have fewer circuits."""
        both, size = _PhaseSums(*self.squares.shape), len(other.shots)
        for name in ("shots", "sums", "squares"):
            getattr(both, name)[:] = getattr(self, name)
            getattr(both, name)[:size] += getattr(other, name)
        return both

    def fold(self, layout: Layout, curve: Curve, mains: int) -> Fold | None:
        """None unless some circuit has two shots."""
        own = curve.circuits[self.shots[curve.circuits, mains].sum(axis=1) > 1]
        if not len(own):
            return None
        shots, sums = self.shots[own, mains], self.sums[own, mains, :, curve.group]
        squares = self.squares[own, curve.group]
        tally = Tally(
            layout.depths[own], shots.sum(axis=1), sums.sum(axis=1), squares, layout.lowest_score
        )
        return Fold(tally, shots, sums, within_circuits(tally, layout.chance(curve), shots, sums))


class MainsMonitor:
    """Folds the shots of every decay of a layout, in memory that does not grow."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._past, self._stretch = self._empty(), self._empty()
        self._stretch_start: float | None = None
        self._stretch_shots = 0
        shape = (len(layout.curves), len(MAINS_HZ), 2, len(_SHARES), len(_HARMONICS))
        self._past_powers = np.zeros(shape)

    def _empty(self) -> _PhaseSums:
        return _PhaseSums(len(self._layout.names), self._layout.num_groups)

    def extend(self, layout: Layout) -> None:
        """Follow a layout that has gained circuits."""
        self._layout = layout
        self._stretch = self._empty().plus(self._stretch)

    def add(
        self, circuits: NDArray[np.integer], times: Floats, sums: Floats, squares: Floats
    ) -> None:
        """Add single shots, each with a time of its own, in time order."""
        start = 0
        while start < len(times):
            if self._stretch_start is None:
                self._stretch_start = float(times[start])
            late = int(np.searchsorted(times, self._stretch_start + _STRETCH_SECONDS))
            end = min(max(late, start + _STRETCH_SHOTS - self._stretch_shots, start), len(times))
            if end > start:
                part = slice(start, end)
                self._stretch.add(circuits[part], times[part], sums[part], squares[part])
                self._stretch_shots += end - start
            if end < len(times):
                self._close_stretch()
            start = end

    def _close_stretch(self) -> None:
        for index, curve in enumerate(self._layout.curves):
            self._past_powers[index] += self._stretch_powers(curve)
        self._past, self._stretch = self._stretch.plus(self._past), self._empty()
        self._stretch_start, self._stretch_shots = None, 0

    def _stretch_powers(self, curve: Curve) -> Floats:
        powers = np.zeros(self._past_powers.shape[1:])
        for mains in range(len(MAINS_HZ)):
            if fold := self._stretch.fold(self._layout, curve, mains):
                powers[mains] = fold.powers()
        return powers

    def pick_up(self, index: int) -> PickUp | None:
        """For the layout's curve `index`. None if its shots have no times of their own."""
        curve, found = self._layout.curves[index], []
        whole = self._stretch.plus(self._past)
        in_stretches = self._past_powers[index] + self._stretch_powers(curve)
        for mains, hertz in enumerate(MAINS_HZ):
            if (fold := whole.fold(self._layout, curve, mains)) is None:
                return None
            powers = [fold.powers()]
            if self._past_powers[index].any():
                powers.append(in_stretches[mains])
            found.append(_pick_up(hertz, fold, np.stack(powers, axis=1)))
        return min(found, key=lambda pick_up: (pick_up.p_value, -pick_up.power))


def _pick_up(hertz: float, fold: Fold, powers: Floats) -> PickUp:
    """`powers` has values and freedoms, each by way of adding up, statistic and harmonic."""
    values, freedom = powers
    trials = len(MAINS_HZ) * len(_HARMONICS) * len(values) / _SHARES[:, None]
    p_values = (chdtrc(np.maximum(freedom, 1.0), values) * trials).min(axis=(0, 1))
    shared = (values - freedom + 2)[:, :2].max(axis=(0, 1))
    order = np.lexsort((-shared, p_values))
    return PickUp(
        mains_hz=hertz,
        p_values={hertz * int(_HARMONICS[k]): float(p_values[k]) for k in order},
        power=float(shared.max()),
        fold=fold,
        shapes=np.stack([_WAVES.cosines[:, order[0]], _WAVES.sines[:, order[0]]], axis=1),
    )
