"""Warnings for an interval that may miss: coherent errors, the order of depths, an assumed A."""

import numpy as np
import pytest

import drb_ctrl
from drb_adapters.simulators.dense import DenseBackend
from drb_ctrl.analysis.analyzer import Analyzer
from tests.ctrl.analysis.drift_cases import CHIP, SMALL, growing, in_batches, one_by_one
from tests.real_noise import measure
from tests.real_noise.kinds import Noise
from tests.support import make_device
from tests.synthetic import Bench, automatic, blank_design, steer

FEW = {"depths": [0, 32, 128], "circuits": 30}


def codes(group):
    return {notice.code for notice in group.warnings}


@pytest.mark.parametrize("qubits", [1, 2])
def test_coherent_errors_are_named(qubits):
    design = FEW | ({"layers": "two-step", "density": 1} if qubits == 2 else {})
    assert "coherent-errors" in measure("coherent", qubits, r=0.005, design=design).codes


@pytest.mark.parametrize(
    ("noise", "density"),
    [
        pytest.param(Noise(cz=0.1), 0.05, id="a rare gate with all the error"),
        pytest.param(Noise(pulse=0.004, readout=(0.0, 0.2)), 0.25, id="uneven readout"),
        pytest.param(Noise(leakage=0.003), 0.25, id="leakage that reads as 1"),
    ],
)
def test_stochastic_errors_that_scatter_circuits_are_not_called_coherent(noise, density):
    run = measure(noise, 2, design=FEW | {"density": density}, shots=1000)
    deep = run.group.depths[-1]
    assert np.var(deep.circuit_means) > 3 * deep.mean * (1 - deep.mean) / 1000
    assert "coherent-errors" not in run.codes


@pytest.mark.parametrize(("layers", "is_warned"), [("edge-grab", True), ("two-step", False)])
def test_a_gate_is_credited_with_its_own_error_or_with_a_warning(tmp_path, layers, is_warned):
    # The CZ's infidelity is 0.0045 + 3 · 0.0125² = 0.0050.
    cz = {"depolarizing": 0.0045, "hamiltonian": {"ZZ": 0.0125, "ZI": -0.0125, "IZ": -0.0125}}
    device, noise = make_device(2), drb_ctrl.Noise(gates={"cz": cz, "sx": 3e-4, "x": 3e-4})
    runs = []
    for seed, density in enumerate((0.2, 0.8)):
        experiment = drb_ctrl.Experiment(layers=layers, density=density, seed=seed, **FEW)
        backend = DenseBackend(device, drb_ctrl.BackendSettings(seed=seed), noise=noise)
        settings = {"backend": backend, "shots": 200, "report": False, "error_map": False}
        runs.append(drb_ctrl.run(device, tmp_path / str(seed), experiment, **settings))
    (budget,) = drb_ctrl.separate(runs).groups
    low, high = budget.two_qubit_gate.interval
    assert (codes(budget) == {"coherent-errors"}) is is_warned
    assert (low < 0.005 < high) is not is_warned


def analysed(design, parts):
    analyzer = Analyzer(design)
    for shots in parts:
        analyzer.add(shots)
    return analyzer.result().groups[0]


def by_depth(bench):
    return [bench.play(np.arange(len(bench.depths)).repeat(90))]


def by_depth_from_the_deepest(bench):
    return [bench.play(np.arange(len(bench.depths))[::-1].repeat(90))]


def in_two_jobs(bench):
    return [bench.play(np.tile(job, 90)) for job in np.split(np.arange(len(bench.depths)), [30])]


def in_four_sweeps(bench):
    return [bench.play(np.tile(np.arange(len(bench.depths)).repeat(25), 4))]


@pytest.mark.parametrize(
    ("schedule", "is_confounded"),
    [
        *((own, True) for own in (by_depth, by_depth_from_the_deepest, in_two_jobs)),
        *((own, False) for own in (in_four_sweeps, one_by_one, in_batches, growing)),
    ],
)
def test_depths_that_had_times_of_their_own_are_named(schedule, is_confounded):
    design = blank_design(4, **SMALL)
    group = analysed(design, schedule(Bench(CHIP, design, np.random.default_rng(0))))
    assert ("order-confounded" in codes(group)) is is_confounded
    assert group.drift.verdict is (None if is_confounded else False)


@pytest.mark.parametrize("precision", [0.5, 0.2, 0.05])
def test_a_pilot_is_no_order_of_depths(precision):
    design, goal = automatic(4, precision=precision)
    analyzer, _ = steer(Bench(CHIP, design, np.random.default_rng(0)), goal)
    assert analyzer.result().groups[0].drift.testable


def test_no_output_denies_a_drift_that_could_not_have_been_seen(drb, tmp_path):
    rng, depths = np.random.default_rng(0), np.repeat([0, 32, 128, 512], 20)
    rates = 0.0025 * np.linspace(0.8, 1.2, len(depths))
    wins = rng.binomial(100, 0.25 + 0.73 * np.exp(-rates * depths))
    rows = [f"{d},{k},100,{time}" for time, (d, k) in enumerate(zip(depths, wins, strict=True))]
    table = tmp_path / "ordered.csv"
    table.write_text("\n".join(["depth,successes,shots,time", *rows]))
    printed = drb("analyze", table, "--num-qubits", 2)[1]
    assert "order-confounded" in printed
    assert "drift not tested: depth and time go together" in printed
    assert "no drift" not in printed
    page = drb_ctrl.analyze(table, 2)._repr_html_()
    assert "not tested" in page
    assert "none seen" not in page


def test_the_order_that_a_design_offers_cancels_a_steady_drift(tmp_path):
    experiment = drb_ctrl.Experiment(depths=[0, 4, 16, 64], circuits=30, seed=1)
    design = drb_ctrl.design(make_device(2), tmp_path, experiment)
    index = {row.circuit: k for k, row in enumerate(design.circuits)}
    order = np.array([index[name] for name in (tmp_path / "order.txt").read_text().split()])
    assert sorted(order) == list(range(120))
    depths = np.array([row.depth for row in design.circuits])[order]
    assert len({tuple(own) for own in depths.reshape(30, 4)}) > 10
    for depth in experiment.depths:
        assert np.flatnonzero(depths == depth).mean() == pytest.approx(59.5, abs=1.5)


@pytest.fixture
def zeros(tmp_path):
    """Return-to-zero counts with readout errors of 2 and 12 %, and r = 0.0015."""
    depths = np.repeat([1, 50, 200, 500, 1000], 10)
    wins = np.random.default_rng(0).binomial(1000, 0.55 + 0.43 * 0.998**depths)
    rows = [f"{depth},{count},1000" for depth, count in zip(depths, wins, strict=True)]
    (tmp_path / "zeros.csv").write_text("\n".join(["depth,successes,shots", *rows]))
    return tmp_path / "zeros.csv"


def test_a_table_gets_the_free_fit_beside_the_assumed_one(drb, zeros):
    (group,) = drb_ctrl.analyze(zeros, 1).groups
    assert group.r_interval[1] < 0.0015
    assert group.r_free_asymptote.interval[0] < 0.0015 < group.r_free_asymptote.interval[1]
    printed = drb("analyze", zeros, "--num-qubits", 1)[1]
    for words in ("asymptote-assumed", "A = 0.5 assumes random targets", "--asymptote free"):
        assert words in printed


@pytest.mark.parametrize(
    "options", [{"asymptote": "fixed"}, {"asymptote": "free"}, {"protocol": "binary"}]
)
def test_nothing_is_assumed_once_the_user_or_the_protocol_has_said(zeros, options):
    (group,) = drb_ctrl.analyze(zeros, 1, **options).groups
    assert "asymptote-assumed" not in codes(group)
    assert group.r_free_asymptote is None


def test_a_fixed_asymptote_is_doubted_where_the_targets_are_known_to_be_zeros(tmp_path):
    experiment = drb_ctrl.Experiment(depths=[0, 8], circuits=5, target="zeros", seed=1)
    design = drb_ctrl.design(make_device(2), tmp_path, experiment)
    counts = [{"00": 90 - 3 * row.depth, "01": 10 + 3 * row.depth} for row in design.circuits]
    options = {"bit_order": "left", "asymptote": "fixed", "error_map": False}
    result = drb_ctrl.analyze(tmp_path, counts=counts, **options)
    (notice,) = (own for own in result.groups[0].warnings if own.code == "asymptote-assumed")
    assert "too few or too shallow to fit A" in notice.message
