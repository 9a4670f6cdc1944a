"""A design's bytes do not depend on what makes them."""

import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import pytest

import drb_ctrl
from drb_ctrl.circuits import generate
from drb_schemas.errors import InputError
from drb_schemas.experiment import Experiment
from tests.executors import dask_executor
from tests.support import grid_edges, make_device

DEVICE = make_device(
    12,
    grid_edges(3, 4),
    edge_gates={"Q1-Q2": "iswap"},
    errors={"gates": {"cz": {"default": 0.004, "Q5-Q6": 0.03}, "iswap": 0.007}, "t1": "80 us"},
)
PAIRS = ["Q0,Q1,Q2", "Q4,Q8", "Q11"]
EXPERIMENTS = [
    {},
    {"protocol": "mirror", "layers": "routed", "qubits": "Q0,Q1,Q4,Q5"},
    {"protocol": "binary", "layers": "colours"},
    {"protocol": "clifford", "qubits": PAIRS, "crosstalk": True, "circuits": 1},
    {"qubits": PAIRS, "effort": 2, "minimize": "count", "target": "zeros"},
]


class Inline(Executor):
    """Does each task at once, in the calling thread."""

    def submit(self, function, *arguments):
        future = Future()
        future.set_result(function(*arguments))
        return future


def files(folder, executor, sampler=None, **settings):
    experiment = Experiment(**{"depths": [0, 2, 8], "circuits": 7, "seed": 3} | settings)
    drb_ctrl.design(DEVICE, folder, experiment, executor=executor, sampler=sampler)
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return [files(tmp_path_factory.mktemp("serial"), Inline(), **given) for given in EXPERIMENTS]


def assert_same_bytes(folder, executor, expected):
    for number, settings in enumerate(EXPERIMENTS):
        assert files(folder / str(number), executor, **settings) == expected[number]


def test_the_default_gives_the_bytes_of_a_single_thread(tmp_path, expected):
    assert_same_bytes(tmp_path, None, expected)


def test_many_threads_give_the_same_bytes(tmp_path, expected):
    with ThreadPoolExecutor(5) as executor:
        assert_same_bytes(tmp_path, executor, expected)


def test_processes_give_the_same_bytes_and_pass_a_samplers_error_back(tmp_path, expected):
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        assert_same_bytes(tmp_path, executor, expected)
        with pytest.raises(InputError, match="Q99"):
            files(tmp_path / "failed", executor, sampler=unknown_qubit, qubits="Q0,Q1")
    assert not (tmp_path / "failed").exists()


def unknown_qubit(qubits, rng):
    return {"Q99": "sx"}


def test_a_local_dask_cluster_gives_the_same_bytes_also_from_a_local_sampler(tmp_path, expected):
    def sampler(qubits, rng):
        return {"Q0-Q1": "cz"} if rng.random() < 0.3 else {"Q0": "h", "Q1": "s"}

    alone = files(tmp_path / "alone", None, sampler, qubits="Q0,Q1")
    with dask_executor(2) as executor:
        assert_same_bytes(tmp_path, executor, expected)
        assert files(tmp_path / "spread", executor, sampler, qubits="Q0,Q1") == alone


def test_a_large_group_leaves_the_calling_thread_by_default(tmp_path):
    threads = set()

    def sampler(qubits, rng):
        threads.add(threading.current_thread())
        return {"Q0": "sx"}

    files(tmp_path, None, sampler, effort=0)
    assert threads - {threading.current_thread()}


def test_circuits_are_written_while_later_ones_are_still_to_be_made(tmp_path, monkeypatch):
    monkeypatch.setattr(generate, "_TASKS_IN_FLIGHT", 2)
    written = []

    class Watching(Inline):
        def submit(self, *task):
            written.append(len(list(tmp_path.rglob("*.qasm"))))
            return super().submit(*task)

    files(tmp_path, Watching(), qubits="Q0", circuits=16)
    assert written == [0, 0, 8, 16, 24, 32]
