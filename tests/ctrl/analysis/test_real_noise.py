"""Under noise that the fit does not assume, the interval holds or a warning says why not."""

import numpy as np
import pytest

from drb_ctrl.analysis.drift.bursts import burst_p_value
from drb_ctrl.analysis.drift.series import within_circuits
from drb_ctrl.analysis.tally import Tally
from tests.real_noise import measure
from tests.real_noise.judging import is_silent_miss


@pytest.mark.parametrize(
    "kind", ["slow dephasing, all", "leakage, zeros", "telegraph", "bursts", "table of zeros"]
)
def test_no_run_is_far_off_in_silence(kind):
    runs = [measure(kind, 2, seed) for seed in range(3)]
    assert not any(is_silent_miss(run, kind) for run in runs)


def test_bursts_are_named_and_get_no_mean_that_leaves_them_out():
    group = measure("bursts", 2, 1).group
    assert (group.drift.pattern, group.drift.mean_r) == ("bursts", None)
    assert any("in short bursts" in notice.message for notice in group.warnings)


@pytest.mark.parametrize("failure", [0.003, 0.1])
def test_a_steady_device_has_no_bursts_however_rare_its_failures(failure):
    rng, shots, p_values = np.random.default_rng(0), np.ones((30, 256)), []
    for _ in range(200):
        wins = (rng.random(shots.shape) > failure).astype(float)
        tally = Tally(np.repeat([0, 8, 64], 10), shots.sum(1), wins.sum(1), wins.sum(1))
        p_values.append(burst_p_value(within_circuits(tally, 0.5, shots, wins), 1.0))
    assert np.mean(np.array(p_values) < 0.05) <= 0.05


def test_leakage_lowers_a_fitted_asymptote_and_uneven_readout_does_not():
    assert "leakage" in measure("leakage, zeros", 1).codes
    assert "leakage" not in measure("uneven readout, zeros", 1).codes


@pytest.mark.parametrize("kind", ["leakage", "uneven readout", "T1", "coherent"])
def test_only_leakage_lets_one_outcome_gain_with_depth(kind):
    assert ("leakage" in measure(kind, 1, design={"circuits": 12}).codes) == (kind == "leakage")
