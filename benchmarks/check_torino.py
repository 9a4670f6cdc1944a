"""Every edge of FakeTorino: `python -m benchmarks.check_torino [healthy] [degraded]`."""

import json
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import drb_ctrl
from drb_schemas.checks_outcomes import CheckResult
from drb_schemas.device import Device
from drb_schemas.files import read_data

SPEC = Path(__file__).parents[1] / "examples" / "checks" / "torino.yaml"


def timed_check(folder: Path, **keys: str) -> None:
    """The whole command, as a timer would start it."""
    (folder / "spec.json").write_text(json.dumps(read_data(SPEC) | keys))
    began, before = time.monotonic(), os.times()
    command = [sys.executable, "-m", "drb_ctrl", "check", "spec.json", "--json"]
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, check=False)
    wall, cpu = time.monotonic() - began, sum(os.times()[2:4]) - sum(before[2:4])
    result = CheckResult.model_validate_json(done.stdout)
    (edges,) = result.checks
    print(f"  exit {done.returncode} after {wall:.0f} s ({cpu:.0f} CPU-s): {result.status}")
    print(f"  {len(edges.runs)} runs, {edges.shots:,} shots, {edges.device_time_s:.1f} device-s")


def healthy(folder: Path, _device: Device) -> None:
    print("As calibrated")
    timed_check(folder)


def degraded(folder: Path, device: Device) -> None:
    noise = device.model_dump(mode="json")["errors"] | {"twirl": True}
    rates = noise["gates"]["cz"]
    edge = random.Random(1).choice(sorted(rates))
    print(f"With the CZ of {edge}, drawn at random, at 3 times its {rates[edge]:.3g}")
    rates[edge] *= 3
    (folder / "noise.json").write_text(json.dumps(noise))
    timed_check(folder, noise="noise.json")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        torino = drb_ctrl.import_device("qiskit:FakeTorino")
        drb_ctrl.save(torino, Path(scratch, "torino.json"))
        for section in sys.argv[1:] or ("healthy", "degraded"):
            {"healthy": healthy, "degraded": degraded}[section](Path(scratch), torino)
