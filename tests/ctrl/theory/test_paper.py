import csv
from concurrent.futures import ThreadPoolExecutor

import pytest

from drb_ctrl import Experiment, Noise
from examples.paper import bias, direct_and_clifford, ends, markovian, reproduce
from examples.paper.common import DEPTHS, chip, simulate


def test_the_first_simulation_finds_the_closed_form_on_six_qubits():
    result = direct_and_clifford.work(("direct", 6, 10))
    assert abs(result.r - (1 - 0.999**6)) < 3 * result.r_standard_error


def test_r_falls_short_when_a_large_error_gathers_at_the_end_of_a_line():
    device, errors = chip(5, "line", "clifford"), bias.qubit_errors(0.1, 1.0)
    noise = Noise(step=dict(zip(device.qubits, errors, strict=True)))
    (result,) = simulate(device, Experiment(density=0.5, depths=DEPTHS, seed=0), [noise], 200)
    assert errors == pytest.approx([0.1, 0, 0, 0, 0])
    assert 0.06 < result.r_interval[0] < result.r_interval[1] < 0.09


def test_errors_at_the_ends_leave_r_alone():
    (with_ends, error), (without, other_error) = ends.work((3, 0.02, 0, 20))
    assert abs(with_ends - without) < 3 * (error**2 + other_error**2) ** 0.5 < 0.2 * without


def test_the_exact_decay_approaches_r_gamma():
    r_gamma, exact, deep, *_ = markovian.work((0.005, 0, 5))
    assert exact == pytest.approx(r_gamma, rel=0.03)
    assert deep == pytest.approx(r_gamma, rel=0.002)


def test_tables_do_not_depend_on_the_executor_even_on_a_dask_cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    reproduce(tmp_path / "plain", [2, 6], quick=True)
    with ThreadPoolExecutor(2) as threads:
        reproduce(tmp_path / "threads", [2, 6], quick=True, executor=threads)
    with (
        distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        reproduce(tmp_path / "dask", [2, 6], quick=True, executor=client.get_executor())
    for name in ("paper-2-gate-counts.csv", "paper-6-spectrum.csv"):
        assert len({(folder / name).read_bytes() for folder in tmp_path.iterdir()}) == 1
    with (tmp_path / "dask/paper-2-gate-counts.csv").open() as file:
        assert all(float(row["ratio"]) > 2 for row in csv.DictReader(file))
