import time

import numpy as np
import pytest

import drb_ctrl
from drb_ctrl.core.journal import read_shots
from drb_ctrl.runs.fewest_jobs import fewest_jobs
from drb_schemas.wire import Provider, Welcome
from tests import racks


@pytest.mark.parametrize(
    ("provider", "circuits_per_job", "shots", "jobs"),
    [
        ({}, 12, 100, 1),
        ({"shots_per_job": 10_000_000}, 12, 833_333, 2),
        ({"repetitions_per_job": 30}, 12, 100, 4),
        ({}, 5, 100, 3),
        # All twelve circuits at once would take ten jobs.
        ({"shots_per_job": 20}, 12, 10, 6),
        ({"shots_per_job": 7}, 12, 7, 12),
    ],
)
def test_every_missing_shot_is_asked_for_once_in_the_fewest_jobs(
    designed, provider, circuits_per_job, shots, jobs
):
    design, provider = designed(racks.DEVICE, circuits=4), Provider(**provider)
    welcome = Welcome(
        software="",
        backend="",
        device=racks.DEVICE,
        provider=provider,
        capacity={"circuits": circuits_per_job},
    )
    footprints, rng = [{"circuits": 1}] * 12, np.random.default_rng(1)
    plan = fewest_jobs(design, footprints, welcome, np.full(12, shots), rng)
    asked = np.zeros(12)
    for batch, repetitions in plan:
        asked[batch] += repetitions
        assert len(batch) <= circuits_per_job
        assert len(batch) * repetitions <= (provider.shots_per_job or np.inf)
        assert repetitions <= (provider.repetitions_per_job or np.inf)
    assert (asked.tolist(), len(plan)) == ([shots] * 12, jobs)


class OnlyDeclares(racks.Spy):
    """It says that its jobs queue, and has nothing but `run`."""

    queues_jobs, virtual_clock = True, False

    def run(self, repetitions, cancelled):
        return drb_ctrl.Readout(super().run(repetitions, cancelled).bits)

    def now(self):
        return time.time()


def test_a_backend_that_only_declares_a_queue_gets_one_job_and_no_time_limit(tmp_path):
    backend = OnlyDeclares(before_run=lambda number: time.sleep(0.3), step=0.004)
    with drb_ctrl.serve(racks.DEVICE, backend=backend, limits={"job_seconds": 0.01}) as server:
        drb_ctrl.run(racks.DEVICE, tmp_path, racks.SMALL, controller=server.endpoint, report=False)
    assert backend.runs == [100]
    assert np.ptp(next(read_shots(tmp_path)).times) == 0


def test_a_run_for_a_precision_triples_its_shots_with_each_job(tmp_path):
    backend = OnlyDeclares(step=0.004)
    with pytest.raises(drb_ctrl.InputError, match="`max_jobs` is 2"):
        racks.run(tmp_path, backend=backend, precision="1%", max_jobs=2)
    first, second = backend.runs
    assert first >= 24
    assert first + second >= 3 * first
