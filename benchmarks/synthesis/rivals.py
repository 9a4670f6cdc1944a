"""The same jobs in pyGSTi and in Qiskit, each with its default settings."""

import time
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import stim

from drb_ctrl.core.paulis import Paulis
from tests.ctrl.synthesis.chips import Chip

# pyGSTi designs faster with these than with all 24 Cliffords.
_PULSES = {"Gxpi2": "SQRT_X", "Gxmpi2": "SQRT_X_DAG", "Gypi2": "SQRT_Y", "Gympi2": "SQRT_Y_DAG"}


class Designed(NamedTuple):
    """pyGSTi's circuits and their targets, depth after depth."""

    circuits: list[Any]
    targets: list[str]
    cpu_seconds: float
    """For each circuit. Setting up the compilation rules is not counted."""


def pygsti_design(chip: Chip, depths: Sequence[int], circuits: int) -> Designed:
    """`DirectRBDesign`, with edge-grab layers at our default density."""
    from pygsti.processors import CliffordCompilationRules, QubitProcessorSpec
    from pygsti.protocols import DirectRBDesign

    edges = {"Gcphase": chip.labelled_edges}
    spec = QubitProcessorSpec(
        chip.size, [*_PULSES, "Gcphase"], availability=edges, qubit_labels=chip.labels
    )
    wanted = {"absolute": ("paulis", "1Qcliffords"), "paulieq": ("1Qcliffords", "allcnots")}
    rules = {
        kind: CliffordCompilationRules.create_standard(spec, kind, gates, verbosity=0)
        for kind, gates in wanted.items()
    }
    settings = {"samplerargs": [0.25], "randomizeout": True, "seed": 1, "verbosity": 0}
    start = time.process_time()
    design = DirectRBDesign(spec, rules, list(depths), circuits, chip.labels, **settings)
    return Designed(
        [circuit for row in design.circuit_lists for circuit in row],
        ["".join(target) for row in design.idealout_lists for target in row],
        (time.process_time() - start) / (len(depths) * circuits),
    )


@cache
def pygsti_depth_zero(chip: Chip) -> Designed:
    """Few circuits, since one takes up to half a minute. Each holds two states."""
    return pygsti_design(chip, [0], 8 if chip.size <= 6 else 3 if chip.size <= 10 else 1)


def pygsti_gates(chip: Chip) -> float:
    """The mean two-qubit gates of a state."""
    return float(np.mean([c.two_q_gate_count() / 2 for c in pygsti_depth_zero(chip).circuits]))


def pygsti_intercept(chip: Chip, pair_error: float, readout_error: float) -> float:
    """The mean success at depth 0, in stim. Its one-qubit gates are left free of error."""

    def success(circuit: Any, target: str, scale: int) -> float:
        program = stim.Circuit()
        for gate in (gate for layer in circuit for gate in layer.components):
            qubits = [chip.labels.index(label) for label in gate.qubits]
            program.append(_PULSES.get(gate.name, "CZ"), qubits)
            if len(qubits) == 2:
                program.append("DEPOLARIZE2", qubits, scale * pair_error)
        program.append("M", range(chip.size), scale * readout_error)
        bits = program.compile_sampler(seed=1).sample(200_000 if scale else 10)
        return float((bits == [bit == "1" for bit in target]).all(axis=1).mean())

    pairs = list(zip(*pygsti_depth_zero(chip)[:2], strict=True))
    if any(success(*pair, 0) < 1 for pair in pairs):
        raise RuntimeError("A circuit of pyGSTi's was misread: it misses its target with no noise.")
    return float(np.mean([success(*pair, 1) for pair in pairs]))


def qiskit_gates(chip: Chip, state: Paulis) -> int:
    """The better of Qiskit's two syntheses, transpiled at level 2 with a free layout."""
    from qiskit import transpile
    from qiskit.quantum_info import StabilizerState
    from qiskit.synthesis import synth_stabilizer_depth_lnn, synth_stabilizer_layers

    labels = ["".join("IXZY"[letter] for letter in row[::-1]) for row in state.letters]
    given = StabilizerState.from_stabilizer_list(labels)
    circuits = transpile(
        [synth_stabilizer_layers(given), synth_stabilizer_depth_lnn(given)],
        basis_gates=["rz", "sx", "x", "cz"],
        coupling_map=[list(arc) for edge in chip.edges for arc in (edge, edge[::-1])],
        optimization_level=2,
        seed_transpiler=1,
        num_processes=1,
    )
    return min(int(circuit.count_ops().get("cz", 0)) for circuit in circuits)
