"""Sweep the drive amplitude of a simulated transmon, and find where r is lowest."""

import json
import tempfile
from pathlib import Path

import drb_ctrl
from drb_adapters.simulators.transmon import TransmonBackend
from drb_schemas.files import read_data

CHIP = Path(__file__).parent / "two"
SCALES = (0.94, 0.97, 1.0, 1.03, 1.06)


def measure(scale: float, folder: Path) -> drb_ctrl.Result:
    """Direct RB on Q0, with its pulses `scale` times as strong as calibrated."""
    calibration = read_data(CHIP / "calibration.yaml")
    for gate in ("sx", "x"):
        calibration["gates"][gate]["Q0"]["pulses"][0]["envelope"]["amplitude"] *= scale
    path = folder / "calibration.json"
    path.write_text(json.dumps(calibration), encoding="utf-8")
    device = drb_ctrl.load(drb_ctrl.Device, CHIP / "device.yaml")
    settings = drb_ctrl.BackendSettings(noise=CHIP / "physics.yaml", calibration=path, seed=1)
    experiment = drb_ctrl.Experiment(qubits=[["Q0"]], depths=[0, 100, 400], circuits=20, seed=1)
    backend = TransmonBackend(device, settings)
    return drb_ctrl.run(
        device, folder / "run", experiment, backend=backend, shots=400, report=False
    )


def main() -> None:
    rates = {}
    for scale in SCALES:
        with tempfile.TemporaryDirectory() as folder:
            (group,) = measure(scale, Path(folder)).groups
        low, high = group.r_interval
        print(f"amplitude x {scale:.2f}: r = {group.r:.5f} [{low:.5f}, {high:.5f}]")
        rates[scale] = group.r
    print(f"r is lowest at {min(rates, key=rates.get):.2f} times the calibrated amplitude.")


if __name__ == "__main__":
    main()
