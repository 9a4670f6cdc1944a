"""The time that a whole run takes on the transmon simulator: 270 circuits of 100 shots."""

import tempfile
import time
from pathlib import Path

import drb_ctrl
from drb_adapters.simulators.transmon import TransmonBackend

CHIP = Path(__file__).parents[1] / "examples/pulses/five"
DEPTHS = (0, 2, 4, 8, 16, 32, 64, 128, 256)
CASES = ((2, DEPTHS), (2, tuple(4 * depth for depth in DEPTHS)), (3, DEPTHS))


def main() -> None:
    device = drb_ctrl.load(drb_ctrl.Device, CHIP / "device.yaml")
    files = {"noise": CHIP / "physics.yaml", "calibration": CHIP / "calibration.yaml"}
    for count, depths in CASES:
        qubits = [device.qubits[:count]]
        experiment = drb_ctrl.Experiment(qubits=qubits, depths=depths, circuits=30, seed=1)
        with tempfile.TemporaryDirectory() as folder:
            drb_ctrl.design(device, folder, experiment)
            wall, cpu = time.perf_counter(), time.process_time()
            backend = TransmonBackend(device, drb_ctrl.BackendSettings(**files, seed=1))
            result = drb_ctrl.resume(folder, backend=backend, shots=100, report=False)
            wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        print(
            f"{count} qubits, depths to {depths[-1]}: {result.shots:,} shots in {cpu:.1f} CPU-s "
            f"({wall:.1f} s), r = {result.groups[0].r:.5f}"
        )


if __name__ == "__main__":
    main()
