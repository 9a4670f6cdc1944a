"""The simulators' and the OpenQASM reader's speed, and their agreement with Qiskit."""

import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event
from typing import Any

import numpy as np
import qiskit_qasm3_import

import drb_ctrl
from benchmarks.common import sections
from drb_adapters.backend import BackendSettings
from drb_adapters.qasm import Reader
from drb_adapters.simulators.dense import DenseBackend
from drb_adapters.simulators.stabilizer import StabilizerBackend
from drb_ctrl import Design, Device, Experiment, InputError, Noise
from tests.adapters.simulators.aer_twin import WAIT, aer_probabilities, twin_noise
from tests.adapters.simulators.support import programs, texts
from tests.support import grid_edges, make_device
from tests.synthetic import PAPER_DEPTHS

PAULI = {"gates": {"cz": 0.005, "sx": 0.0002, "x": 0.0002}, "readout": 0.01}
SINE = [{"shape": "sine", "size": 0.3, "period": "10 s"}]
_RASTERS_PER_CALL = 250


@contextmanager
def designed(device: Device, **settings: Any) -> Iterator[Design]:
    """By default, 30 circuits at each of the depths 0, 1, 2, 4 … 128."""
    with tempfile.TemporaryDirectory() as folder:
        experiment = Experiment(**{"depths": PAPER_DEPTHS, "seed": 1} | settings)
        yield drb_ctrl.design(device, folder, experiment)


def cpu_seconds(work: Callable[..., object], *arguments: object) -> float:
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def speed(runs: int) -> None:
    """CPU time to load 270 programs, and then to raster them, in process."""
    cases = [
        (StabilizerBackend, 2, "direct", [], 20_000),
        (StabilizerBackend, 10, "direct", [], 20_000),
        (StabilizerBackend, 10, "direct", SINE, 1000),
        (StabilizerBackend, 132, "binary", [], 1000),
        (DenseBackend, 2, "direct", [], 20_000),
        (DenseBackend, 6, "direct", [], 20_000),
    ]
    for kind, size, protocol, drifts, rasters in cases:
        device = make_device(size, "line" if size < 132 else grid_edges(11, 12))
        with designed(device, protocol=protocol) as design:
            loaded = programs(design)
        times = []
        for seed in range(runs):
            backend = kind(device, BackendSettings(seed=seed), noise=Noise(**PAULI, drift=drifts))
            loading, calls = cpu_seconds(backend.load, loaded), rasters // _RASTERS_PER_CALL
            playing = (cpu_seconds(backend.run, _RASTERS_PER_CALL, Event()) for _ in range(calls))
            times.append((loading, sum(playing)))
        loading, seconds = np.median(times, axis=0)
        print(
            f"{kind.name}, {size} qubits{', drifting' * bool(drifts)}: load {loading:.2f} s, "
            f"{rasters:,} rasters {seconds:.2f} s, {len(loaded) * rasters / seconds:,.0f} shots/s",
            flush=True,
        )


def dense(runs: int) -> None:
    """Outcome probabilities under coherent, Pauli, relaxation, preparation and readout errors."""
    device = make_device(6, durations={"sx": 0, "x": 0, "cz": WAIT})
    backend = DenseBackend(device, noise=Noise(**twin_noise("cz")))
    with designed(device, depths=(0, 8, 32), circuits=2 * runs) as design:
        pairs = list(zip(programs(design), texts(design), strict=True))
    gap = max(abs(backend.probabilities(p) - aer_probabilities(text)).max() for p, text in pairs)
    print(f"6 qubits, {len(pairs)} circuits: the largest difference from Aer is {gap:.1e}")


def torino(runs: int) -> None:
    """r of the same circuits on Aer, with its noise model of FakeTorino, and on ours."""
    device = drb_ctrl.import_device("qiskit:FakeTorino")
    for seed in range(1, runs + 1):
        experiment = Experiment(
            qubits="Q4,Q5,Q6,Q7", depths=(0, 16, 64, 192), circuits=15, seed=seed
        )
        for backend in ("qiskit", "dense", "stabilizer"):
            with tempfile.TemporaryDirectory() as folder:
                result = drb_ctrl.run(device, folder, experiment, shots=1000, backend=backend)
            (group,) = result.groups
            print(f"{backend}: r = {group.r:.5f}, {np.round(group.r_interval, 5)}", flush=True)


def reader(runs: int) -> None:
    """CPU time to read one 10-qubit program of depth 128, and wall time to refuse bad ones."""
    device = make_device(10)
    with designed(device, depths=(128,), circuits=20 * runs) as design:
        sources = texts(design)
    shared = Reader(device)
    ours = sum(cpu_seconds(shared.read, text) for text in sources) / len(sources)
    first = cpu_seconds(Reader(device).read, sources[0])
    theirs = cpu_seconds(qiskit_qasm3_import.parse, sources[0])
    print(
        f"{sources[0].count(';'):,} statements: {first * 1e3:.1f} ms as the first program, "
        f"{ours * 1e3:.2f} ms within a design, {theirs:.1f} s by qiskit-qasm3-import"
    )
    head = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nbit[1] c;\n'
    shared.read(f"{head}x $0; c[0] = measure $0;")
    bodies = {
        "100 MB": "x $0;\n" * 17_000_000,
        "a million different lines": "".join(f"rz({k}) $0;\n" for k in range(999_000)),
        "a gate of 2^60 gates": "gate g0 a { x a; }\n"
        + "".join(f"gate g{k + 1} a {{ g{k} a; g{k} a; }}\n" for k in range(60)),
        "10,000 nested brackets": f"rz({'(' * 10_000}1{')' * 10_000}) $0;",
        "a loop of 10^12 turns": "for int i in [1:1000000000000] { x $0; }",
        "an endless loop": "while (true) { x $0; }",
    }
    for name, body in bodies.items():
        start = time.perf_counter()
        try:
            shared.read(head + body)
        except InputError as error:
            print(f"{name}: refused in {time.perf_counter() - start:.3f} s: {error}")
        else:
            print(f"{name}: accepted")
    shared.close()


if __name__ == "__main__":
    sections(__doc__, 1, speed=speed, dense=dense, torino=torino, reader=reader)
