from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import curve_fit
from scipy.stats import binom

from drb_ctrl.analysis.analyzer import Analyzer
from drb_ctrl.analysis.exponential import best_curve
from drb_ctrl.analysis.fit import asymptote_bounds, fit_weighted
from drb_ctrl.analysis.plain import fit_plain
from drb_ctrl.analysis.tally import Tally
from drb_ctrl.core.shots import Shots
from tests.ctrl.analysis.fit_cases import CASES, FOUR, Case, always_held
from tests.synthetic import PAPER_DEPTHS, Bench, Chip, blank_design

FIXED = (FOUR.chance, FOUR.chance)


def measure(chip, depths=PAPER_DEPTHS, circuits=10, shots=100, seed=0, **settings):
    design = blank_design(chip.qubits, depths, circuits, **settings)
    analyzer = Analyzer(design)
    Bench(chip, design, np.random.default_rng(seed)).count(
        np.full(len(design.circuits), shots), analyzer
    )
    return analyzer.live().groups[0]


def codes(decay):
    return [notice.code for notice in decay.warnings]


@pytest.mark.parametrize("free", [False, True])
def test_an_exact_exponential_gives_its_own_parameters(free):
    depths = np.repeat([3, 7, 20, 60, 200], 4)
    shots = np.full(len(depths), 1e6)
    wins = shots * (0.25 + 0.7 * 0.98**depths)
    fit = fit_weighted(Tally(depths, shots, wins, wins), asymptote_bounds(0.25, free))
    assert np.exp(-fit.rate) == pytest.approx(0.98, abs=1e-7)
    assert (fit.asymptote, fit.amplitude) == pytest.approx((0.25, 0.7 * 0.98**3), abs=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_the_plain_fit_is_scipys_least_squares_of_depth_means(seed):
    tally = FOUR.tally(PAPER_DEPTHS, 10, 40, np.random.default_rng(seed))
    (a, b, p), _ = curve_fit(
        lambda d, a, b, p: a + b * p**d,
        tally.levels,
        tally.level_means,
        (0.1, 0.8, 0.99),
        bounds=(0, 1),
        xtol=1e-14,
        ftol=1e-14,
    )
    fit = fit_plain(tally, (0.0, 1.0), FOUR.chance)
    assert (fit.asymptote, fit.amplitude, np.exp(-fit.rate)) == pytest.approx((a, b, p), abs=1e-5)


def test_the_three_conventions_follow_from_p():
    found = measure(Chip(3, 0.02))
    assert found.r == pytest.approx(63 / 64 * (1 - found.p))
    assert found.average_gate_infidelity == pytest.approx(7 / 8 * (1 - found.p))
    assert found.r_per_qubit == pytest.approx(1 - (1 - found.r) ** (1 / 3))
    for point in found.depths:
        curve = found.A + found.B * found.p**point.depth
        assert point.residual == pytest.approx(point.mean - curve)


def test_intervals_hold_the_true_r_in_95_percent_of_runs():
    held = {name: case.fits(120)[1].mean() for name, case in CASES.items()}
    assert 0.935 < np.mean(list(held.values())) < 0.97
    # Three standard errors of 120 runs.
    assert min(held.values()) > 0.89, held


def test_the_anytime_interval_holds_at_every_look_where_the_ordinary_one_does_not():
    anytime, ordinary = always_held(Case(Chip(2, 0.005), 10, depths=(0, 16, 64, 256)), 50)
    assert anytime >= 0.95
    assert ordinary < 0.9


@pytest.mark.parametrize("name", ["12 qubits, 10 circuits", "heavy scatter, 4 qubits, 10 circuits"])
def test_the_error_is_smaller_than_the_unweighted_fits(name):
    case = CASES[name]
    chip, means = case.chip, np.array([tally.level_means for tally in case.tallies(150)])
    bounds = (chip.chance, chip.chance)
    plain = best_curve(np.array(PAPER_DEPTHS, dtype=float), means, np.ones(9), bounds).rates
    assert np.std(case.fits(150)[0] / chip.r) < np.std(plain / chip.rate)


def test_the_interval_shrinks_as_the_root_of_the_circuits():
    rng, chip = np.random.default_rng(1), replace(FOUR, scatter="coherent")

    def width(circuits):
        fits = [
            fit_weighted(chip.tally(PAPER_DEPTHS, circuits, 100, rng), FIXED) for _ in range(20)
        ]
        return np.mean([fit.interval[1] - fit.interval[0] for fit in fits])

    assert [width(10) / width(40), width(40) / width(160)] == pytest.approx([2, 2], rel=0.12)


def test_more_shots_of_the_same_circuits_do_not_hide_their_scatter():
    chip = replace(FOUR, scatter="coherent")
    few, many = (measure(chip, shots=shots).r_standard_error for shots in (1000, 1_000_000))
    assert many > 0.7 * few


@pytest.mark.parametrize("protocol", ["direct", "clifford", "binary", "mirror"])
@pytest.mark.parametrize("qubits", [1, 3, 40])
def test_every_protocols_statistic_gives_the_r_of_global_depolarizing_noise(protocol, qubits):
    chip = Chip(qubits, 0.02, scatter="none")
    design = blank_design(qubits, (0, 16, 64), 10, protocol=protocol)
    analyzer = Analyzer(design)
    analyzer.add(Bench(chip, design, np.random.default_rng(3)).raster(600))
    found = analyzer.live().groups[0]
    assert found.r == pytest.approx(chip.r, abs=3 * found.r_standard_error)
    assert found.r_standard_error < 0.06 * chip.r
    assert {"binary": 0.5, "mirror": 0.25**qubits}.get(protocol, 0.5**qubits) == found.A


def test_a_good_design_has_no_warning_but_the_tests_of_shape_at_their_stated_levels():
    runs, levels = 200, {"curved-decay": 0.01, "not-exponential": 0.007}
    found = [code for seed in range(runs) for code in codes(measure(FOUR, seed=seed))]
    assert set(found) <= levels.keys()
    for code, level in levels.items():
        assert found.count(code) <= binom.ppf(0.95, runs, level)


@pytest.mark.parametrize(
    ("code", "chip", "settings"),
    [
        ("depths-too-shallow", Chip(2, 0.001), {"depths": (0, 4, 16)}),
        ("depths-too-deep", Chip(2, 0.05), {"depths": (0, 8, 100, 200, 400, 800)}),
        ("intercept-too-low", Chip(8, 0.01, 0.05, "none"), {"shots": 1000}),
        ("too-few-circuits", FOUR, {"circuits": 1}),
    ],
)
def test_a_poor_design_still_gives_r_with_a_named_warning(code, chip, settings):
    found = measure(chip, **settings)
    assert codes(found) == [code]
    assert found.r_interval[0] <= chip.r <= found.r_interval[1]


@pytest.mark.parametrize("target", ["random", "zeros"])
def test_noise_is_never_fitted_as_a_decay(target):
    dead = Chip(2, 0.01, 1e-9, "none")
    found = [measure(dead, seed=seed, target=target) for seed in range(60)]
    assert {(decay.r, *codes(decay)) for decay in found} == {(None, "no-decay")}


def test_binary_rb_without_a_signal_is_not_advised_to_use_binary_rb():
    (notice,) = measure(Chip(1, 0.01, 1e-9, "none"), protocol="binary").warnings
    assert "readout" in notice.message
    assert "binary" not in notice.message


def test_a_signal_that_is_gone_by_the_second_depth_gives_only_a_true_lower_bound():
    bounds = []
    for seed in range(40):
        found = measure(Chip(2, 0.2), (0, 50, 100), seed=seed)
        assert (found.r, codes(found)) == (None, ["depths-too-deep"])
        bounds.append(float(found.warnings[0].message.split("above ")[1].split(". ")[0]))
    # At depth 50, r = 0.03 leaves a signal of 0.13, and r = 0.07 one that noise would hide.
    assert 0.03 < np.median(bounds) <= max(bounds) < 0.07


def test_perfect_success_gives_zero_with_an_upper_limit():
    found = measure(Chip(2, 0.0, 1.0, "none"), (0, 100))
    assert (found.r, found.r_interval[0], codes(found)) == (0, 0, ["depths-too-shallow"])
    # No failure in 1,000 shots of 100 layers: the rule of three, and 4/5 of errors show.
    assert found.r_interval[1] == pytest.approx(3 / 1000 / 100 / 0.8, rel=0.6)


@pytest.mark.parametrize(("shots", "p"), [(100, 1.0), (10**12, 0.98)])
def test_the_plain_interval_is_never_a_point_and_holds_its_estimate(shots, p):
    depths = np.repeat(PAPER_DEPTHS, 5)
    wins = np.round(shots * (0.25 + 0.75 * p**depths))
    fit = fit_plain(Tally(depths, np.full(45, float(shots)), wins, wins), (0.25, 0.25), 0.25)
    assert fit.interval[0] <= fit.rate <= fit.interval[1]
    assert fit.interval[0] < fit.interval[1]


def test_one_depth_gives_a_reason_and_no_r():
    found = measure(FOUR, (8,))
    assert (found.r, codes(found), len(found.depths)) == (None, ["too-few-depths"], 1)


def test_two_exponentials_are_named_as_such():
    design = blank_design(4, PAPER_DEPTHS, 10)
    analyzer, rng = Analyzer(design), np.random.default_rng(0)
    for r in (0.002, 0.1):
        Bench(Chip(4, r), design, rng).count(np.full(90, 100), analyzer)
    assert codes(analyzer.live().groups[0]) == ["curved-decay", "not-exponential"]


def test_reversed_bits_are_named_and_not_fitted_as_a_dead_chip():
    design = blank_design(4)
    shots = Bench(FOUR, design, np.random.default_rng(0)).raster(10)
    analyzer = Analyzer(design)
    analyzer.add(Shots(shots.circuits, shots.times, shots.bits[:, ::-1]))
    found = analyzer.result().groups[0]
    assert (found.r, codes(found)) == (None, ["bits-reversed"])


def test_any_small_data_give_a_result_or_a_named_reason():
    rng = np.random.default_rng(0)
    for _ in range(120):
        depths = rng.choice([0, 1, 2, 5, 100, 100_000], rng.integers(1, 5), replace=False)
        protocol = rng.choice(["direct", "binary", "mirror"])
        design = blank_design(
            rng.choice([1, 2, 30]).item(),
            sorted(depths.tolist()),
            rng.integers(1, 4).item(),
            protocol=protocol,
            target=rng.choice(["random", "zeros"]),
        )
        circuits = rng.integers(len(design.circuits), size=rng.choice([1, 2, 30, 700]))
        flips = rng.choice([0, 0.02, 0.5, 1], len(design.circuits) if rng.random() < 0.5 else 1)
        wrong = rng.random(design.targets[circuits].shape) < flips[circuits % len(flips), None]
        analyzer = Analyzer(design)
        times = np.cumsum(rng.choice([0, 1e-3, 1e3], len(circuits)))
        analyzer.add(Shots(circuits, times, design.targets[circuits] ^ wrong))
        with np.errstate(divide="raise", invalid="raise", over="raise"):
            found = analyzer.result().groups[0]
        assert found.warnings
        assert found.r is None or found.r_interval[0] <= found.r <= found.r_interval[1]
