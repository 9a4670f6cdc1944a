"""Which settings give pyGSTi's r. pyGSTi designs, simulates and fits its own direct RB.

Both sides have two qubits, X(π/2), a virtual Z(π/2) and CZ, with the same errors.
"""

import tempfile

import numpy as np
import pygsti
from pygsti.algorithms.randomcircuit import create_random_circuit
from pygsti.processors import CliffordCompilationRules, QubitProcessorSpec
from pygsti.protocols import ProtocolData, rb

import drb_ctrl
from benchmarks.common import print_row, sections
from drb_adapters.simulators.stabilizer import StabilizerBackend
from tests.support import make_device

QUBITS = ("Q0", "Q1")
DEPTHS, SHOTS, DENSITY = [0, 30, 100], 1000, 0.25
PULSE, CZ = 0.004, 0.01
SAME_GATES = {"one_qubit_gates": "sx,rz(pi/2)"}


def theirs(circuits: int, *, addlocal: bool) -> None:
    gates = ["Gxpi2", "Gzpi2", "Gcphase"]
    spec = QubitProcessorSpec(2, gates, availability={"Gcphase": [QUBITS]}, qubit_labels=QUBITS)
    standard = CliffordCompilationRules.create_standard
    rules = {
        "absolute": standard(spec, "absolute", ("paulis", "1Qcliffords"), verbosity=0),
        "paulieq": standard(spec, "paulieq", ("1Qcliffords", "allcnots"), verbosity=0),
    }
    # The empty list keeps one-qubit gates out of the step of CZs.
    arguments = [DENSITY, []] if addlocal else [DENSITY]
    layers = {"sampler": "edgegrab", "samplerargs": arguments, "addlocal": addlocal}
    design = rb.DirectRBDesign(
        spec, rules, DEPTHS, circuits, QUBITS, randomizeout=True, seed=1, verbosity=0, **layers
    )
    strengths = {"Gxpi2": PULSE, "Gcphase": CZ}
    model = pygsti.models.create_crosstalk_free_model(spec, depolarization_strengths=strengths)
    counts = pygsti.data.simulate_data(model, design.all_circuits_needing_data, SHOTS, seed=2)
    fit = rb.RandomizedBenchmarking().run(ProtocolData(design, counts)).fits["A-fixed"]
    core = str(create_random_circuit(spec, 4000, rand_state=1, **layers).str)
    held = (f"{core.count(gate) / 4000:.2f}" for gate in ("Gcphase", "Gxpi2"))
    rate = f"{fit.estimates['r']:.4f} ± {1.96 * fit.stds['r']:.4f}"
    print_row(f"pyGSTi, addlocal={addlocal}", *held, rate)


def ours(circuits: int, **settings: object) -> None:
    device = make_device(2, one_qubit_gates=["sx", "rz"])
    noise = drb_ctrl.Noise(gates={"sx": PULSE, "cz": CZ})
    backend = StabilizerBackend(device, drb_ctrl.BackendSettings(seed=2), noise=noise)
    experiment = drb_ctrl.Experiment(
        depths=DEPTHS, circuits=circuits, density=DENSITY, seed=1, **settings
    )
    with tempfile.TemporaryDirectory() as folder:
        result = drb_ctrl.run(
            device, folder, experiment, shots=SHOTS, backend=backend, report=False
        )
    (group,) = result.groups
    held = (f"{count:.2f}" for count in (group.two_qubit_gates_per_layer, group.pulses_per_layer))
    print_row(settings or "default", *held, f"{group.r:.4f} ± {np.ptp(group.r_interval) / 2:.4f}")


def side_by_side(circuits: int) -> None:
    """`--runs` is the number of circuits at each depth."""
    print_row("Layers", "CZs", "Pulses", "r")
    theirs(circuits, addlocal=False)
    ours(circuits, **SAME_GATES)
    ours(circuits)
    theirs(circuits, addlocal=True)
    ours(circuits, layers="two-step", **SAME_GATES)


if __name__ == "__main__":
    sections(__doc__, 30, side_by_side=side_by_side)
