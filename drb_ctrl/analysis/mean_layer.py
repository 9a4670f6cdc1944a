"""What a design's mean layer holds, so that its error is not taken for a gate's."""

import numpy as np

from drb_adapters.program import BARRIER, DELAY
from drb_ctrl.analysis.tally import Floats
from drb_ctrl.core.design import CircuitRow, Design
from drb_schemas.descriptions import MAIN
from drb_schemas.errors import InputError

_ENOUGH_LAYERS = 2000
_ENOUGH_GATES = 50_000
"""About how many are read: enough for two digits on a few qubits, and quick on a whole chip."""


def mean_layers(design: Design) -> list[dict[str, float | None]]:
    """By group, the `two_qubit_gates_per_layer` and `pulses_per_layer` of its main decay."""
    mains = [curve for curve in design.curves if curve.variant == MAIN]
    counted: dict[str, tuple[Floats, Floats] | None] = {}
    found = []
    for curve in mains:
        rows = [design.circuits[k] for k in curve.circuits.tolist()]
        if (variant := rows[0].variant) not in counted:
            counted[variant] = _gates_by_bit(design, rows)
        pairs = pulses = None
        if (counts := counted[variant]) is not None:
            pairs, pulses = (float(count[curve.columns].sum()) for count in counts)
        known = _recorded_pair_gates(design, rows, len(curve.qubits))
        pairs = pairs if known is None else known
        found.append({"two_qubit_gates_per_layer": pairs, "pulses_per_layer": pulses})
    return found


def _recorded_pair_gates(design: Design, rows: list[CircuitRow], size: int) -> float | None:
    """The table counts all groups' gates together, so one of several goes by the density."""
    if len(design.description.groups) == 1:
        layers = sum(row.depth for row in rows)
        return sum(row.two_qubit_gates for row in rows) / layers if layers else None
    if (density := design.description.native_density) is None:
        return None
    return density * size / 2 if size > 1 else 0.0


def _gates_by_bit(design: Design, rows: list[CircuitRow]) -> tuple[Floats, Floats] | None:
    """Each qubit's two-qubit gates, counted as halves, and pulses in a layer of the deepest rows.

    None if there is no layer, or the programs cannot be read: counts can be analysed without them.
    """
    from drb_ctrl.core.layers import CORE, read_circuits

    deepest = sorted((row for row in rows if row.depth), key=lambda row: -row.depth)
    pairs, pulses = np.zeros((2, design.targets.shape[1]))
    layers = gates = 0
    try:
        for row, circuit in zip(deepest, read_circuits(design, deepest), strict=True):
            program = circuit.program
            bits = {qubit: bit for bit, qubit in enumerate(program.measured)}
            uses = np.bincount(program.order[circuit.parts == CORE])
            for gate, count in zip(program.instructions, uses.tolist(), strict=False):
                if gate.name in (BARRIER, DELAY):
                    continue
                if len(gate.qubits) == 2:
                    pairs[[bits[qubit] for qubit in gate.qubits]] += count / 2
                elif design.device.duration(gate.name, gate.qubits):
                    pulses[bits[gate.qubits[0]]] += count
            layers, gates = layers + row.depth, gates + len(program.order)
            if layers >= _ENOUGH_LAYERS or gates >= _ENOUGH_GATES:
                break
    except InputError:
        return None
    return (pairs / layers, pulses / layers) if layers else None
