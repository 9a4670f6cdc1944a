import numpy as np
import pytest

import drb_ctrl
from drb_ctrl.analysis.first_slope import fit_first_slope
from drb_ctrl.analysis.fit import fit_weighted
from drb_ctrl.analysis.tally import Tally
from drb_ctrl.cli.results import live_line, show
from drb_schemas.notices import Notice
from drb_schemas.results import Decay
from tests.ctrl.analysis.fit_cases import FOUR, Case
from tests.real_noise import measure

DEPTHS = np.array([0, 4, 16, 64, 128, 256, 512])
SHOTS = 10**6

_angles, _chances = np.polynomial.hermite_e.hermegauss(80)
_SQUARES, _CHANCES = _angles**2, _chances / _chances.sum()


def mixed(rates, chances):
    """The signal by depth where each shot draws its rate, and the mean error of one qubit."""
    signal = np.exp(-np.outer(DEPTHS, rates)) @ chances
    return signal, 0.75 * (1 - np.exp(-rates) @ chances)


def analyze_signal(folder, signal, **options):
    wins = np.rint(SHOTS * (0.5 + 0.47 * signal)).astype(int)
    rows = [f"{depth},{won},{SHOTS}" for depth, won in zip(DEPTHS, wins, strict=True)]
    (folder / "table.csv").write_text("\n".join(["depth,successes,shots", *rows * 5]))
    return drb_ctrl.analyze(folder / "table.csv", 1, **options)


@pytest.mark.parametrize("share", [0.25, 0.5, 1])
@pytest.mark.parametrize("fit", ["weighted", "plain"])
def test_the_first_slope_of_a_gaussian_detuning_is_its_mean_error(tmp_path, share, fit):
    signal, error = mixed(0.003 * (1 - share + share * _SQUARES), _CHANCES)
    (group,) = analyze_signal(tmp_path, signal, fit=fit).groups
    assert group.r_initial == pytest.approx(error, rel=0.005)
    assert group.r_initial_interval[0] < error < group.r_initial_interval[1]
    assert group.curvature == pytest.approx(2 * share**2, rel=0.05)
    assert group.is_curved
    assert group.r_interval[1] < error


def test_a_decay_may_bend_more_than_gaussian_noise_does_if_the_data_show_it(tmp_path):
    (group,) = analyze_signal(tmp_path, (1 + 3.5 * 0.003 * DEPTHS) ** (-1 / 3.5)).groups
    assert group.r_initial == pytest.approx(0.75 * 0.003, rel=0.02)


def test_a_decay_that_speeds_up_has_its_first_slope_and_is_not_called_curved(tmp_path):
    lengths = 0.002 * DEPTHS
    (group,) = analyze_signal(tmp_path, np.exp(-lengths - lengths**2 / 4)).groups
    assert group.r_initial == pytest.approx(0.75 * 0.002, rel=0.01)
    assert list(group.figures) == ["r", "r_initial"]
    (notice,) = (notice for notice in group.warnings if notice.code == "not-exponential")
    assert "speeds up" in notice.message


def test_two_depths_leave_room_for_a_gaussian_curve():
    wins = np.repeat([SHOTS, SHOTS * (0.5 + 0.5 * np.exp(-0.5))], 10)
    tally = Tally(np.repeat([0, 500], 10), np.full(20, float(SHOTS)), wins, wins)
    first = fit_first_slope(tally, (0.5, 0.5), fit_weighted(tally, (0.5, 0.5)))
    assert first.curve.rate == pytest.approx(0.001, rel=0.02)
    # (1 + 2·s·d)^(−1/2) = exp(−1/2) at this s.
    assert first.interval[1] == pytest.approx(np.expm1(1) / 1000, rel=0.02)
    assert not first.is_curved(1)


def test_one_exponential_is_covered_and_seldom_called_curved():
    bounds = (FOUR.chance, FOUR.chance)
    tallies = Case(FOUR, 10).tallies(150)
    found = [fit_first_slope(tally, bounds, fit_weighted(tally, bounds)) for tally in tallies]
    assert np.mean([x.interval[0] <= FOUR.rate <= x.interval[1] for x in found]) >= 0.92
    assert sum(x.is_curved(1) for x in found) <= 4


@pytest.mark.parametrize("design", [None, {"depths": "auto"}])
def test_real_circuits_under_slow_dephasing_are_covered(design):
    runs = [measure("slow dephasing, all", 2, k, design=design, final=False) for k in range(8)]
    ends = np.array([np.divide(run.group.r_initial_interval, run.true_error) for run in runs])
    assert ((ends[:, 0] <= 1) & (ends[:, 1] >= 1)).sum() >= 6
    assert all(run.group.r_interval[1] < run.true_error for run in runs)


def test_the_precision_of_a_curved_decay_is_that_of_its_first_slope():
    run = measure("slow dephasing, all", 2, design={"depths": "auto"}, precision=0.15)
    low, high = run.group.r_initial_interval
    assert (run.result.stopped, run.group.is_curved) == ("precision", True)
    assert (high - low) / 2 <= 0.15 * run.group.r_initial


@pytest.mark.parametrize(
    ("high", "codes", "names"),
    [
        (0.0112, [], ["r"]),
        (0.013, [], ["r", "r_initial"]),
        (0.013, ["curved-decay"], ["r_initial", "r"]),
    ],
)
def test_which_figures_are_shown(high, codes, names):
    numbers = {"r": 0.01, "r_interval": (0.009, 0.011), "r_initial": 0.0105}
    warnings = [Notice(code=code, message="") for code in codes]
    decay = Decay(qubits=["Q0"], r_initial_interval=(0.009, high), warnings=warnings, **numbers)
    assert list(decay.figures) == names
    assert decay.headline.value == numbers[names[0]]


def test_every_view_of_a_curved_decay_leads_with_the_first_slope(tmp_path, capsys):
    result = analyze_signal(tmp_path, mixed(0.003 * _SQUARES, _CHANCES)[0])
    show(result, as_json=False)
    text, page = capsys.readouterr().out, result._repr_html_()
    assert text.index("  r_initial = ") < text.index("  r = ")
    assert page.index(", r_initial</span>") < page.index(", r</span>")
    assert live_line(result).startswith("r_initial = ")
