"""Every edge of FakeTorino: `python -m benchmarks.check_torino [healthy] [degraded] [reach]`."""

import json
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

import drb_ctrl
from drb_ctrl.checks.plans import plan_check
from drb_ctrl.theory import layer_infidelities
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


def own_noise(device: Device) -> dict[str, Any]:
    """The device's error rates as a noise file, in which T2 may not pass twice T1."""
    noise: dict[str, Any] = device.model_dump(mode="json")["errors"]
    possible = {qubit: min(t2, 2 * noise["t1"][qubit]) for qubit, t2 in noise["t2"].items()}
    return noise | {"t2": possible, "twirl": True}


def healthy(folder: Path, _device: Device) -> None:
    print("As calibrated")
    timed_check(folder)


def degraded(folder: Path, device: Device) -> None:
    noise = own_noise(device)
    rates = noise["gates"]["cz"]
    edge = random.Random(1).choice(sorted(rates))
    print(f"With the CZ of {edge}, drawn at random, at 3 times its {rates[edge]:.3g}")
    rates[edge] *= 3
    (folder / "noise.json").write_text(json.dumps(noise))
    timed_check(folder, noise="noise.json")


def reach(_folder: Path, device: Device) -> None:
    """Idling and one-qubit gates dilute a CZ's error, so not every edge would cross its limit."""
    noise = own_noise(device)
    noise["gates"]["cz"] = {edge: min(3 * rate, 0.9) for edge, rate in noise["gates"]["cz"].items()}
    check = drb_ctrl.load(drb_ctrl.CheckSpec, SPEC).checks[0]
    shares = []
    for run in plan_check(device, check, str(SPEC)).runs:
        rates = layer_infidelities(device, run.experiment, drb_ctrl.Noise(**noise))
        shares += [rate / limit for rate, limit in zip(rates, run.limits, strict=True)]
    over = sum(share > 1 for share in shares)
    print(
        f"With its CZ 3 times worse, the true r of {over} of {len(shares)} edges is over the limit"
    )
    print(f"  r / limit: least {min(shares):.2f}, median {median(shares):.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        torino = drb_ctrl.import_device("qiskit:FakeTorino")
        drb_ctrl.save(torino, Path(scratch, "torino.json"))
        sections = {"healthy": healthy, "degraded": degraded, "reach": reach}
        for section in sys.argv[1:] or sections:
            sections[section](Path(scratch), torino)
