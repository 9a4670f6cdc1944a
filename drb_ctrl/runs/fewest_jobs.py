"""Packs the shots that are missing into as few jobs as a provider's limits allow."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from drb_ctrl.core.design import Design
from drb_ctrl.runs.batches import Batch, split_into_batches
from drb_ctrl.runs.job_planner import most_programs
from drb_schemas.wire import Welcome


def fewest_jobs(
    design: Design,
    footprints: Sequence[Mapping[str, int]],
    welcome: Welcome,
    missing: NDArray[np.int64],
    rng: np.random.Generator,
) -> list[tuple[Batch, int]]:
    """Each job's circuits and repetitions. Every job mixes the depths, in a shuffled order."""
    limits, provider, width = welcome.limits, welcome.provider, design.targets.shape[1]
    if provider is None:
        most_shots = max(min(limits.shots_per_job, limits.bits_per_job // width), 1)
    else:
        most_shots = provider.most_shots(width)
    most_repetitions = (provider and provider.repetitions_per_job) or most_shots
    depths = np.array([row.depth for row in design.circuits], dtype=np.int64)
    jobs: list[tuple[Batch, int]] = []
    # All circuits of one job get as many shots.
    for shots in np.unique(missing[missing > 0]).tolist():
        circuits = np.flatnonzero(missing == shots)
        needs = [footprints[k] for k in circuits.tolist()]
        most = min(most_programs(design, limits), most_shots)
        fitting = split_into_batches(depths[circuits], needs, welcome.capacity, most, rng)
        # Smaller batches than the largest that fit may leave less of each job unused.
        counts = np.arange(len(fitting), len(circuits) + 1)
        sizes = np.ceil(len(circuits) / counts).astype(np.int64)
        rounds = np.ceil(shots / np.minimum(most_shots // sizes, most_repetitions))
        size = int(sizes[np.argmin(counts * rounds)])
        batches = split_into_batches(depths[circuits], needs, welcome.capacity, size, rng)
        turns = math.ceil(shots / min(most_shots // max(map(len, batches)), most_repetitions))
        for turn in range(turns):
            repetitions = (shots + turn) // turns
            jobs += [(rng.permutation(circuits[batch]), repetitions) for batch in batches]
    return jobs
