"""The link under faults and under load, with a controller in its own process on loopback."""

import shutil
import tempfile
import time
import traceback
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil

import drb_ctrl
from benchmarks.common import sections
from drb_ctrl.core.journal import read_shots
from hil_tests import fuzz as fuzzing
from hil_tests import soak as soaking
from hil_tests.processes import BENCH, Process, drb

EXPERIMENT = drb_ctrl.Experiment(seed=1)
CIRCUITS = 270
SHOT_SECONDS = 1e-4
SOAK_FAULTS = 10_000
FAULTS_A_RUN = 200
RUNS_AT_ONCE = 10


@contextmanager
def controller(backend: str) -> Iterator[tuple[Process, Path]]:
    """A controller, and a folder to run in."""
    options = ("--bind", "tcp://127.0.0.1:*", "--backend", backend)
    with tempfile.TemporaryDirectory() as scratch, drb("serve", BENCH, *options) as server:
        yield server, Path(scratch, "run")


def _soak_one(seed: int) -> Counter[str]:
    """The tallies of one run. One that fails says why, and leaves its folder."""
    from hil_tests.forked import ForkedDrb

    scratch, faults = Path(tempfile.mkdtemp()), soaking.draw_faults(FAULTS_A_RUN, seed)
    # On a loopback address of its own, so that no other run takes a dead controller's port.
    bind = f"tcp://127.1.{seed // 250}.{seed % 250 + 1}:*"
    try:
        done, shots = soaking.soak(scratch, faults, seed, drb=ForkedDrb, bind=bind)
    except Exception:
        print(f"seed {seed} failed, in {scratch}:\n{traceback.format_exc()}", flush=True)
        return Counter(["failed runs"])
    shutil.rmtree(scratch)
    print(f"seed {seed}: {shots}", flush=True)
    return done + Counter(shots) + Counter(["sound runs"])


def soak(runs: int) -> None:
    """10,000 faults, shared among runs that go side by side, since each mostly waits."""
    seeds = range(1, runs * SOAK_FAULTS // FAULTS_A_RUN + 1)
    with ProcessPoolExecutor(RUNS_AT_ONCE) as pool:
        totals = sum(pool.map(_soak_one, seeds), Counter[str]())
    print(dict(sorted(totals.items())))
    if totals["failed runs"]:
        raise SystemExit(1)


def fuzz(runs: int) -> None:
    """10,000 malformed messages and programs."""
    for seed in range(1, runs + 1):
        with controller("stabilizer") as (server, _):
            fates = fuzzing.fuzz(server.endpoint, 10_000, seed)
            megabytes = psutil.Process(server.popen.pid).memory_info().rss / 1e6
        print(f"seed {seed}: {dict(sorted(fates.items()))}\nstill serves, in {megabytes:.0f} MB")


def duty(runs: int) -> None:
    """The share of the time from the first shot to the last that the device spends on shots."""
    goals = [{"shots": 100}, {"shots": 500}, {"max_time": 10}, {"precision": "3%"}]
    for goal in goals * runs:
        with controller("hil_tests.backends:Canned") as (server, out):
            link = {"controller": server.endpoint, "on_update": lambda _: None, "report": False}
            result = drb_ctrl.run(BENCH, out, EXPERIMENT, **link, **goal)
            span = np.ptp(np.concatenate([shots.times for shots in read_shots(out)]))
        busy = (result.shots - 1) * SHOT_SECONDS / span
        print(f"{goal}: {result.shots:,} shots in {span:.2f} s, busy {100 * busy:.1f} %")


def flood(shots: int) -> None:
    """A backend that takes no time, with the journal and the live fit running."""
    with controller("hil_tests.backends:Instant") as (server, out):
        endpoint, sides = server.endpoint, (psutil.Process(), psutil.Process(server.popen.pid))
        samples = []

        def sample(live: drb_ctrl.Result) -> None:
            if live.stopped is None:
                seconds = [sum(side.cpu_times()[:2]) for side in sides]
                megabytes = [side.memory_info().rss / 1e6 for side in sides]
                samples.append([live.shots, time.perf_counter(), *seconds, *megabytes])

        link = {"controller": endpoint, "on_update": sample, "report": False}
        result = drb_ctrl.run(BENCH, out, EXPERIMENT, shots=-(-shots // CIRCUITS), **link)
        size = (out / "journal.bin").stat().st_size
    table = np.array(samples)
    count, wall, client, server_seconds = table[-1, :4] - table[0, :4]
    print(
        f"{result.shots:,} shots at {count / wall / 1e6:.2f} million a second; processor time for "
        f"a million: client {client / count * 1e6:.3f} s, controller "
        f"{server_seconds / count * 1e6:.3f} s; journal {size / result.shots:.2f} bytes a shot"
    )
    for share in (0.1, 0.5, 1.0):
        peaks = table[table[:, 0] <= share * result.shots, 4:].max(axis=0, initial=0)
        print(f"up to {share * shots:.0e}: client {peaks[0]:.0f} MB, controller {peaks[1]:.0f} MB")


def throughput(runs: int) -> None:
    """2·10⁷ shots."""
    for _ in range(runs):
        flood(20_000_000)


def memory(runs: int) -> None:
    """10⁸ shots."""
    for _ in range(runs):
        flood(100_000_000)


if __name__ == "__main__":
    sections(__doc__, 1, duty=duty, throughput=throughput, memory=memory, fuzz=fuzz, soak=soak)
