"""Thresholds, weights and allowances, against values that are worked out by hand."""

import numpy as np
import pytest
from scipy.stats import hypergeom

from drb_ctrl.analysis.analyzer import Analyzer
from drb_ctrl.analysis.drift.series import within_circuits
from drb_ctrl.analysis.fit import fit_weighted
from drb_ctrl.analysis.tally import Tally
from drb_ctrl.core.shots import Shots
from tests.ctrl.analysis.drift_cases import CHIP, SMALL, briefly, duration, one_by_one, step
from tests.synthetic import Bench, blank_design


def result_of(design, circuits, times, wrong_bits):
    """With the same bits wrong in every group."""
    wrong = np.tile(wrong_bits, len(design.experiment.qubits))
    analyzer = Analyzer(design)
    analyzer.add(Shots(circuits, times, design.targets[circuits] ^ wrong))
    return analyzer.result()


@pytest.mark.parametrize(("groups", "fewest"), [(1, 158), (4, 160)])
def test_the_alarm_goes_off_where_its_e_value_reaches_villes_bound(groups, fewest):
    # Two blocks of 256 shots of one circuit of depth 0 share 256 failures. One more shot ends them.
    design, order = blank_design(4, (0,), 1, groups=groups), np.arange(256)
    shifts = np.outer([-1, 1], [1 / 8, 1 / 4, 1 / 2, 1, 2, 4])
    # The alarm has a fifth of the 5 % of false alarms, shared among the groups.
    bound = groups / 0.01
    for failures in range(155, 163):
        z = (failures - 128) / hypergeom(512, 256, 256).std()
        # The first block has a prior of 1/101, a third of it for B. Depth 0 says nothing of p.
        e_value = (2 / 3 + np.exp(shifts * z - shifts**2 / 2).mean() / 3) / 101
        failed = np.concatenate([order >= failures, order < failures, [False]])
        wrong = np.outer(failed, [1, 0, 0, 0]).astype(np.uint8)
        result = result_of(design, np.zeros(513, dtype=int), np.arange(513.0), wrong)
        drift = result.groups[0].drift
        assert (drift.alarm_time_s is not None) == (e_value >= bound) == (failures >= fewest)
        assert drift.tests[0].p_value == pytest.approx(min(0.05 * bound / e_value, 1), rel=0.01)


def test_every_drift_p_value_has_bonferronis_correction_for_the_groups():
    alone, three = (blank_design(4, **SMALL, groups=groups) for groups in (1, 3))
    compared = set()
    for schedule in (briefly, one_by_one):
        bench = Bench(CHIP, alone, np.random.default_rng(0), ends=step(-0.7, duration(alone, 90)))
        (shots,) = schedule(bench)
        wrong = shots.bits ^ alone.targets[shots.circuits]
        single, joint = (
            result_of(design, shots.circuits, shots.times, wrong).groups[0].drift
            for design in (alone, three)
        )
        for one, corrected in zip(single.tests, joint.tests, strict=True):
            assert corrected.p_value == pytest.approx(min(3 * one.p_value, 1), rel=1e-6, abs=0)
            if 0 < one.p_value < 0.3:
                compared.add(one.name)
        # χ² of two degrees of freedom, over 2, passes x with a chance of exp(−x).
        assert joint.spectra[0].threshold - single.spectra[0].threshold == pytest.approx(np.log(3))
    assert len(compared) == 7, compared


def test_drift_weights_are_the_derivatives_of_a_shots_log_odds():
    depths, shots = np.array([0, 1, 4, 16, 64]), np.full(5, 1e12)

    def success(log_p, log_b):
        return 0.25 + 0.7 * np.exp(log_b) * (0.98 * np.exp(log_p)) ** depths

    def log_odds(log_p, log_b):
        return np.log(success(log_p, log_b) / (1 - success(log_p, log_b)))

    # By Neyman and Pearson, these weights give the most powerful test of a small change.
    best = (np.array([log_odds(1e-8, 0), log_odds(0, 1e-8)]) - log_odds(0, 0)) / 1e-8
    wins = shots * success(0, 0)
    series = within_circuits(Tally(depths, shots, wins, wins), 0.25, shots[:, None], wins[:, None])
    assert series.weights == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("circuits", [3, 5, 21])
def test_an_error_that_rests_on_estimated_scatter_has_meiers_allowance(circuits):
    # Shot noise is negligible, and only the circuits of depth 50 scatter.
    deep = np.linspace(0.5, 0.6, circuits)
    shots = np.full(2 * circuits, 1e10)
    wins = shots * np.concatenate([np.full(circuits, 0.95), deep])
    fit = fit_weighted(Tally(np.repeat([0, 50], circuits), shots, wins, wins), (0.25, 0.25))
    # The rate is ln(0.7 / (S − A)) / 50, whose variance follows from that of the mean S.
    variance = deep.var(ddof=1) / circuits / (50 * (0.55 - 0.25)) ** 2
    assert fit.freedom == pytest.approx(circuits - 1, rel=1e-3)
    assert fit.error**2 == pytest.approx(variance * (1 + 4 / (circuits - 1)), rel=1e-3)
