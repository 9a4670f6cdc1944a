"""Runs every drift test on a finished record, and describes what they find."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from scipy.special import chdtri

from drb_ctrl.analysis.drift import mean
from drb_ctrl.analysis.drift.bursts import burst_p_value
from drb_ctrl.analysis.drift.mains import PickUp
from drb_ctrl.analysis.drift.order import is_confounded
from drb_ctrl.analysis.drift.series import (
    Series,
    between_circuits,
    moved,
    shallowest,
    within_circuits,
)
from drb_ctrl.analysis.drift.spectra import Power, Waves, circuit_powers, weighted_power
from drb_ctrl.analysis.drift.steps import ChangePoint, change_point
from drb_ctrl.analysis.drift.trace import BinnedScores
from drb_ctrl.analysis.drift.weights import DIRECTION_SHARES, FALSE_ALARM_RATE, SHARES
from drb_ctrl.analysis.fit import SIGNIFICANT, Fit
from drb_ctrl.analysis.tally import Floats
from drb_schemas.results import Drift, DriftStep, DriftTest, Estimate, Spectrum

_MOST_PEAKS = 8
_MOVED_BY_CHANCE = 0.003
_MAINS_BY_CHANCE = 0.003
"""Once any test has found drift, this much evidence names the mains as a cause."""
_ALIAS_MARGIN = 1.5
"""An alias has at most its source's power, but the two are measured with different noise."""
_PARAMETERS: tuple[Literal["p", "B"], ...] = ("p", "B")


def final_drift(
    binned: BinnedScores,
    *,
    alarm_p_value: float,
    alarm_time: float | None,
    pick_up: PickUp | None,
    curves: int,
    fit: Fit | None,
    points: int,
) -> Drift:
    """Test one of a result's `curves` decays, and trace its r at so many points if it has a fit."""
    tests = [_test("alarm", alarm_p_value)]
    if len(binned.starts) < 2:
        return Drift(detected=False, testable=False, tests=tuple(tests))
    tally, edges = binned.tally, binned.edges
    # Above one cycle in two rasters, a slow drift reappears as sidebands of the raster.
    rasters = np.median((binned.shots > 0).sum(axis=1))
    waves = Waves.at(edges, max(int(rasters) - 1, 1))
    series = within_circuits(tally, binned.chance, binned.shots, binned.sums)
    directions = weighted_power(series, waves, DIRECTION_SHARES)
    average, single = circuit_powers(series, waves)
    step = change_point(series, DIRECTION_SHARES)

    def spectral(name: str, powers: list[Power]) -> DriftTest:
        p_values = np.min([power.p_values for power in powers], axis=0) * curves / SHARES[name]
        found = (np.flatnonzero(p_values <= FALSE_ALARM_RATE) + 1) * waves.resolution_hz
        return _test(name, p_values.min(), tuple(found.tolist()))

    def spectrum(name: Any, test: str, power: Power) -> Spectrum:
        scale = float(power.freedom.max())
        return Spectrum(
            name=name,
            resolution_hz=waves.resolution_hz,
            power=tuple(np.round(power.values / scale, 4).tolist()),
            threshold=power.threshold(FALSE_ALARM_RATE * SHARES[test] / curves) / scale,
        )

    common = spectral("weighted-spectrum", directions)
    stepped = _test("change-point", step.p_value * curves / SHARES["change-point"])
    tests += [
        common,
        stepped,
        spectral("average-power", [average]),
        spectral("circuit-power", [single]),
    ]
    strongest = np.max([power.values for power in directions], axis=0)
    found: dict[str, Any] = {}
    if common.detected or stepped.detected:
        found = _describe(series, waves, strongest, step)
    spaced = between_circuits(tally, binned.chance, binned.shots)
    if spaced is None:
        p_value = burst_p_value(series, 1 - tally.lowest)
        tests.append(_test("bursts", p_value * curves / SHARES["bursts"]))
    else:
        apart = change_point(spaced, DIRECTION_SHARES)
        tests.append(_test("between-circuits", apart.p_value * curves / SHARES["between-circuits"]))
        if tests[-1].detected and not (stepped.detected and step.power > apart.power):
            step, stepped = apart, tests[-1]
            if not found:
                found = {"pattern": "irregular"} | _moved(spaced, _after(step, len(edges) - 1))
    if fit and stepped.detected:
        before, after = binned.rate(0, step.bin), binned.rate(step.bin, len(binned.starts))
        found["step"] = DriftStep(time_s=after.start_s, before=before, after=after)
    if common.detected:
        peaks = _without_side_lobes(_peaks([common], strongest, waves), strongest)
    else:
        peaks = _peaks(tests, average.values, waves)
    if pick_up:
        tests.append(_mains_test(pick_up, curves))
    detected = any(test.detected for test in tests)
    if detected:
        found.setdefault("pattern", "irregular")
    drift = Drift(
        **found,
        detected=detected,
        testable=bool(series.weights.any()) and not is_confounded(binned),
        alarm_time_s=alarm_time,
        frequencies_hz=tuple(k * waves.resolution_hz for k in peaks[:_MOST_PEAKS]),
        tests=tuple(tests),
        trace=binned.trace(points) if fit else (),
        spectra=(
            spectrum("gates", "weighted-spectrum", directions[0]),
            spectrum("spam", "weighted-spectrum", directions[1]),
            spectrum("average", "average-power", average),
        ),
    )
    if detected and pick_up and pick_up.p_value < _MAINS_BY_CHANCE:
        drift = _with_mains(drift, pick_up, strongest, step.power, waves.resolution_hz)
    # No stretch of r(t) is as short as a burst, so their mean would be too low as well.
    if detected and min(tests, key=lambda test: test.p_value).name == "bursts":
        drift = drift.model_copy(update={"pattern": "bursts", "frequencies_hz": (), "step": None})
    elif detected and fit:
        drift = drift.model_copy(update={"mean_r": _mean_r(drift, binned, pick_up, fit, points)})
    return drift


def _mains_test(pick_up: PickUp, curves: int) -> DriftTest:
    scale = curves / SHARES["mains"]
    found = tuple(f for f, p in pick_up.p_values.items() if p * scale <= FALSE_ALARM_RATE)
    return _test("mains", pick_up.p_value * scale, found)


def _with_mains(
    drift: Drift, pick_up: PickUp, power: Floats, step_power: float, resolution_hz: float
) -> Drift:
    """With the pick-up at its true frequency, and without whatever may be an alias of it."""
    most_of_alias = _ALIAS_MARGIN * pick_up.power

    def stronger(frequencies: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(f for f in frequencies if power[round(f / resolution_hz) - 1] > most_of_alias)

    harmonics = tuple(f for f, p in pick_up.p_values.items() if p < _MAINS_BY_CHANCE)
    changes: dict[str, Any] = {
        "mains_hz": pick_up.mains_hz,
        "frequencies_hz": stronger(drift.frequencies_hz) + harmonics,
        "tests": tuple(
            test
            if test.name == "mains"
            else test.model_copy(update={"frequencies_hz": stronger(test.frequencies_hz)})
            for test in drift.tests
        ),
    }
    if drift.pattern == "irregular" or max(step_power, power.max()) <= most_of_alias:
        changes |= {"pattern": "oscillation"} | _moved(pick_up.fold.series, pick_up.shapes)
    return drift.model_copy(update=changes)


def _mean_r(
    drift: Drift, binned: BinnedScores, pick_up: PickUp | None, fit: Fit, points: int
) -> Estimate | None:
    """An oscillation may be faster than the stretches of r(t), so its phases are tried too."""
    divisions = [mean.in_stretches(binned, points)]
    if drift.mains_hz and pick_up:
        fold = pick_up.fold
        folded = replace(binned, tally=fold.tally, shots=fold.shots, sums=fold.sums)
        divisions.append([folded.part(slice(k, k + 1)) for k in np.flatnonzero(fold.shots.any(0))])
    elif drift.pattern == "oscillation" and drift.frequencies_hz:
        divisions.append(mean.by_phase(binned, drift.frequencies_hz[0]))
    return mean.mean_rate(divisions, fit, binned.num_qubits)


def _test(name: str, p_value: float, frequencies: tuple[float, ...] = ()) -> DriftTest:
    p_value = min(float(p_value), 1.0)
    detected = p_value <= FALSE_ALARM_RATE
    return DriftTest(name=name, detected=detected, p_value=p_value, frequencies_hz=frequencies)


def _after(step: ChangePoint, bins: int) -> Floats:
    return (np.arange(bins) >= step.bin).astype(float)[:, None]


def _moved(series: Series, shapes: Floats) -> dict[str, Any]:
    limit = chdtri(shapes.shape[1], _MOVED_BY_CHANCE)
    clear = moved(series, shapes) > limit
    if clear.all():
        # A large change of p is not linear in depth, and its remainder looks like a change of B.
        clear[1] = moved(shallowest(series), shapes)[1] > limit
    return {"moved": tuple(name for name, is_so in zip(_PARAMETERS, clear, strict=True) if is_so)}


def _describe(series: Series, waves: Waves, power: Floats, step: ChangePoint) -> dict[str, Any]:
    """Whichever of a step and a sinusoid explains more, and what moved with it."""
    peak = int(power.argmax())
    if step.power > power[peak]:
        return {"pattern": "step"} | _moved(series, _after(step, len(waves.cosines)))
    shapes = np.stack([waves.cosines[:, peak], waves.sines[:, peak]], axis=1)
    return {"pattern": "oscillation" if peak else "trend"} | _moved(series, shapes)


def _peaks(tests: list[DriftTest], power: Floats, waves: Waves) -> list[int]:
    """Detected frequencies, in steps, that are stronger than both neighbours; strongest first."""
    found = {round(f / waves.resolution_hz) for test in tests for f in test.frequencies_hz}
    padded = np.pad(power, 1)
    peaks = [k for k in sorted(found) if padded[k] >= max(padded[k - 1], padded[k + 1])]
    return sorted(peaks, key=lambda k: -padded[k])


def _without_side_lobes(peaks: list[int], power: Floats) -> list[int]:
    """A sinusoid of unknown phase leaks up to 2/π of its amplitude over the distance in steps.

    Its mirror image below zero leaks as well.
    """
    amplitudes, kept = np.sqrt(power), peaks[:1]
    for k in peaks[1:]:
        leak = sum(amplitudes[j - 1] * (1 / max(abs(k - j), 1) + 1 / (k + j)) for j in kept)
        if amplitudes[k - 1] > 2 / np.pi * leak + SIGNIFICANT:
            kept.append(k)
    return kept
