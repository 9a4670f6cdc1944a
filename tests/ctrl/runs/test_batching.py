from itertools import pairwise

import numpy as np
import pytest

import drb_ctrl
from drb_ctrl.core.design import read_design
from drb_ctrl.core.journal import read_history, read_shots
from drb_ctrl.runs.batches import split_into_batches
from drb_ctrl.runs.pacing import Pace
from tests import racks


class Small(racks.Spy):
    """An instrument with room for so many instructions, and five repetitions at a time."""

    room = 3000

    def capacity(self):
        return {"instructions": self.room}

    def footprint(self, program):
        return {"instructions": len(program.order)}

    def max_repetitions(self):
        return 5


def schedule(folder):
    (event,) = (entry.event for entry in read_history(folder) if entry.event.kind == "scheduled")
    return event.order, event.batches


def test_a_design_larger_than_the_instrument_runs_in_batches_that_mix_depths(tmp_path):
    small = Small()
    result = racks.run(tmp_path, backend=small, shots=40)
    depths = np.array([row.depth for row in read_design(tmp_path).circuits])
    jobs = [frozenset(shots.circuits.tolist()) for shots in read_shots(tmp_path)]
    order, count = schedule(tmp_path)
    assert (order, count > 1) == ("batches", True)
    assert jobs == jobs[:count] * (len(jobs) // count)
    assert len(jobs) >= 4 * count
    assert all(set(depths[list(job)]) == {0, 4, 16, 48} for job in jobs)
    assert max(sum(len(p.order) for p in load) for load in small.loads) <= small.room
    assert max(small.runs) == 5
    assert {(point.shots, point.mean) for point in result.groups[0].depths} == {(240, 1)}


def test_a_circuit_larger_than_the_instrument_is_refused_before_any_upload(tmp_path):
    small = Small()
    small.room = 200
    with pytest.raises(drb_ctrl.InputError, match=r"instructions in the instrument.* limit is 200"):
        racks.run(tmp_path, backend=small)
    assert small.loads == []


def test_a_backend_that_cannot_raster_gets_a_new_shuffle_each_round(tmp_path):
    class Plain(racks.Spy):
        can_raster = False

    plain = Plain()
    racks.run(tmp_path, backend=plain, shots=12)
    rounds = np.array([shots.circuits[0] for shots in read_shots(tmp_path)]).reshape(-1, 24)
    assert schedule(tmp_path) == ("shuffled", 24)
    assert {len(load) for load in plain.loads} == {1}
    assert (np.sort(rounds) == np.arange(24)).all()
    assert len(rounds) == 4
    assert all((first != second).any() for first, second in pairwise(rounds))


def test_a_run_keeps_within_tight_limits_of_its_controller(tmp_path, drb_controller):
    limits = {"shots_per_job": 10, "jobs": 1, "message_bytes": 20_000}
    usual = {"controller": drb_controller(racks.DEVICE, limits=limits).endpoint, "report": False}
    assert drb_ctrl.run(racks.DEVICE, tmp_path, racks.SMALL, shots=3, **usual).shots == 72


@pytest.mark.parametrize("seed", range(20))
def test_batches_hold_every_circuit_once_and_fit_every_resource(seed):
    rng = np.random.default_rng(seed)
    depths = rng.choice([0, 1, 10, 100], rng.integers(1, 300))
    needs = [{"words": 5 + int(d), "waves": int(rng.integers(9))} for d in depths]
    capacity = {"words": int(rng.integers(105, 4000)), "waves": int(rng.integers(8, 400))}
    batches = split_into_batches(depths, needs, capacity, 50, rng)
    assert sorted(np.concatenate(batches)) == list(range(len(depths)))
    for batch in batches:
        assert len(batch) <= 50
        assert all(sum(needs[k][name] for k in batch) <= capacity[name] for name in capacity)


@pytest.mark.parametrize(
    ("overhead", "seconds"), [(0, 0.25), (0.1, 5), (10, 60)], ids=["none", "arming", "a queue"]
)
def test_jobs_grow_until_their_overhead_is_small(overhead, seconds):
    pace, sizes = Pace(), []
    for _ in range(12):
        sizes.append(100 * pace.repetitions(100))
        pace.observe(sizes[-1], overhead + sizes[-1] * 1e-4, 0.0)
    assert sizes[0] == 100
    assert sizes[-1] * 1e-4 == pytest.approx(seconds, rel=0.05)
