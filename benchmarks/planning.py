"""Plans against simulated runs on ten devices: `python -m benchmarks.planning [NAME...]`.

Each run takes the plan's depths, circuits and shots, under a seed of its own.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import drb_ctrl
from drb_adapters.simulators.dense import DenseBackend
from drb_adapters.simulators.stabilizer import StabilizerBackend
from drb_ctrl import BackendSettings, Device, Experiment, Noise

EXAMPLES = Path(__file__).parents[1] / "examples" / "devices"


class Case(NamedTuple):
    device: Callable[[], Device]
    experiment: Experiment = Experiment()
    noise: Noise | None = None
    size: int | None = None
    precision: float = 0.05
    is_dense: bool = False


def example(name: str) -> Callable[[], Device]:
    return lambda: drb_ctrl.load(Device, EXAMPLES / name)


def snapshot(name: str) -> Callable[[], Device]:
    return lambda: drb_ctrl.import_device(f"qiskit:{name}")


def made_up(
    qubits: int, edges: str, gate: str, singles: Any = ("rz", "sx")
) -> Callable[[], Device]:
    return lambda: Device(qubits=qubits, edges=edges, two_qubit_gate=gate, one_qubit_gates=singles)


CASES = {
    "bench-5": Case(example("bench-5.yaml"), precision=0.02),
    "ions-8": Case(example("ions-8.toml"), Experiment(layers="two-step", density=0.5)),
    "tee-7-pairs": Case(
        example("tee-7.json"), Experiment(qubits=[["Q0", "Q1"], ["Q5", "Q6"], ["Q3"]])
    ),
    "grid-20": Case(example("grid-20.yaml")),
    "torino-10": Case(snapshot("FakeTorino"), size=10),
    "sherbrooke-30-binary": Case(
        snapshot("FakeSherbrooke"), Experiment(protocol="binary", density=0.5), size=30
    ),
    "iswap-ring-6-mirror": Case(
        made_up(6, "ring", "iswap"),
        Experiment(protocol="mirror", layers="colours"),
        Noise(gates={"iswap": 0.002, "sx": 2e-4}, readout=0.02),
    ),
    "cx-2-clifford": Case(
        made_up(2, "line", "cx"),
        Experiment(protocol="clifford"),
        Noise(gates={"cx": {"pauli": {"ZI": 0.01, "XX": 0.002}}}, readout=0.03),
        precision=0.1,
    ),
    "cs-2-universal": Case(
        made_up(2, "line", "cs"),
        Experiment(layers="universal"),
        Noise(gates={"cs": 0.015}, t1="40 us", t2="30 us", readout=0.01),
        is_dense=True,
    ),
    "coherent-1": Case(
        made_up(1, "line", "cz", ("sx", "sy")),
        Experiment(one_qubit_gates=("sx", "sy")),
        Noise(gates={"sx": {"rotation": {"X": 0.1}}, "sy": {"rotation": {"Y": 0.1}}}),
        precision=0.1,
        is_dense=True,
    ),
}


def compare(name: str, case: Case, runs: int) -> str:
    """One row of the table, for the group that needs the most shots."""
    device, began = case.device(), time.process_time()
    plan = drb_ctrl.plan(
        device, case.experiment, noise=case.noise, precision=case.precision, size=case.size
    )
    seconds, cost = time.process_time() - began, plan.cost
    index, group = max(enumerate(plan.groups), key=lambda item: item[1].expected_precision)
    settings = {"qubits": tuple(group.qubits for group in plan.groups)}
    settings |= {"depths": cost.depths, "circuits": cost.circuits}
    rows = []
    for seed in range(1, runs + 1):
        kind = DenseBackend if case.is_dense else StabilizerBackend
        backend = kind(device, BackendSettings(seed=seed), noise=case.noise)
        experiment = case.experiment.model_copy(update=settings | {"seed": seed})
        with tempfile.TemporaryDirectory() as folder:
            result = drb_ctrl.run(
                device, folder, experiment, shots=cost.shots, backend=backend, report=False
            )
        found = result.groups[index]
        reach = (found.r_interval[1] - found.r_interval[0]) / 2 / found.r
        rows.append((found.r, found.depths[0].mean, reach, result.device_time_s))
    r, s0, reach, duration = np.mean(rows, axis=0)
    r_error, s0_error = np.std(rows, axis=0, ddof=1)[:2] / np.sqrt(runs)
    cells = (
        f"{name} | {group.r_gamma or group.epsilon:.5f} | {r:.5f} ± {r_error:.5f}",
        f"{group.s0:.3f} | {s0:.3f} ± {s0_error:.3f}",
        f"{100 * group.expected_precision:.2f} % | {100 * reach:.2f} %",
        f"{duration / cost.device_time_s:.2f} | {seconds:.1f} s",
    )
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"default: all of {', '.join(CASES)}")
    parser.add_argument("--runs", type=int, default=6)
    options = parser.parse_args()
    print("| Device | Planned r | r | Planned S₀ | S₀ | Planned ± | ± | Time, over planned | CPU |")
    print("|---" * 9 + "|")
    for name in options.names or CASES:
        print(compare(name, CASES[name], options.runs), flush=True)


if __name__ == "__main__":
    main()
