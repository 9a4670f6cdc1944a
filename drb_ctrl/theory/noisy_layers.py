"""The gates and errors of each layer, as the simulators would play them."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Self

import numpy as np

from drb_adapters.program import BARRIER, Instruction
from drb_adapters.simulators.channels import Channel, Draw, GlobalDepolarizing
from drb_adapters.simulators.model import NoiseModel
from drb_adapters.simulators.timeline import NoisyTimeline, Operation, core_timeline
from drb_ctrl.circuits.builder import Builder
from drb_ctrl.circuits.samplers.listed import LayerFunction
from drb_ctrl.core.ops import LAYER, Ops, as_ops, is_barrier
from drb_ctrl.theory.gate_sets import Floats, GateSet
from drb_schemas.cliffords import Matrix
from drb_schemas.device import Device
from drb_schemas.experiment import Experiment
from drb_schemas.files import StrPath, load
from drb_schemas.gates import compose
from drb_schemas.noise import Noise
from drb_schemas.paulis import transfer_matrix


class NoisyLayers:
    """The layers of an experiment, on all of its qubits and under some noise."""

    def __init__(self, builder: Builder, model: NoiseModel) -> None:
        self.builder, self.model = builder, model
        self.groups = [protocol.register.hardware for protocol in builder.protocols]
        self.qubits = tuple(qubit for group in self.groups for qubit in group)

    @classmethod
    def of(
        cls,
        device: Device | StrPath,
        experiment: Experiment | StrPath | None,
        noise: Noise | StrPath | None,
        sampler: LayerFunction | None = None,
    ) -> Self:
        """From models or their files. Layers that are no 2-design are accepted."""
        chip, settings = load(Device, device), load(Experiment, experiment or Experiment())
        unchecked = settings.model_copy(update={"force": True, "depths": (0,)})
        return cls(Builder(chip, unchecked, sampler), NoiseModel(chip, noise))

    def timelines(self, core: Ops) -> Iterator[NoisyTimeline]:
        """One timeline for each layer."""
        program = self.builder.writer.table.program(as_ops([]), core, as_ops([]))
        is_end = np.array([instruction.name == BARRIER for instruction in program.instructions])
        closes_layer = np.append(True, core[is_barrier(core), 0] == LAYER)
        ends = np.flatnonzero(is_end[program.order])[closes_layer] + 1
        instructions = list(program)
        for start, end in pairwise(ends.tolist()):
            yield core_timeline(self.model, instructions[start:end], self.qubits)

    def unitary(self, gate: Instruction) -> Matrix:
        """What a gate should do."""
        return self.model.device.gates[gate.name].matrix(*gate.parameters)

    def gate_set(
        self, layers: Sequence[NoisyTimeline], weights: Floats, values: dict[Draw, float]
    ) -> GateSet | None:
        """The layers as whole maps, if they and their errors are on one or two qubits.

        `values` are what a shot drew for the slow noise.
        """
        size = len(self.qubits)
        distinct = {id(item): item for layer in layers for item in layer.operations}
        touched = {q for item in distinct.values() for q in getattr(item, "qubits", ())}
        if size > 2 or not touched <= set(self.qubits):
            return None
        maps = {key: self._whole_map(item, values) for key, item in distinct.items()}
        gates = {
            key: compose(size, [(self.unitary(item), tuple(map(self.qubits.index, item.qubits)))])
            for key, item in distinct.items()
            if isinstance(item, Instruction)
        }
        ideal = np.tile(np.eye(2**size, dtype=complex), (len(layers), 1, 1))
        noisy = np.tile(np.eye(4**size), (len(layers), 1, 1))
        for k, layer in enumerate(layers):
            for key in map(id, layer.operations):
                noisy[k] = maps[key] @ noisy[k]
                if key in gates:
                    ideal[k] = gates[key] @ ideal[k]
        return GateSet(ideal, noisy, weights=weights)

    def _whole_map(self, item: Operation, values: dict[Draw, float]) -> Floats:
        size = len(self.qubits)
        if isinstance(item, GlobalDepolarizing):
            return np.diag([1.0] + [1 - item.chance] * (4**size - 1))
        if isinstance(item, Channel):
            process = item.process
            matrix = process.drawn(values[item.draw]) if item.draw else process.transfer_matrix()
            if self.model.noise.twirl:
                matrix = np.diag(matrix.diagonal())
        else:
            matrix = transfer_matrix(self.unitary(item))
        matrix = np.asarray(np.kron(matrix, np.eye(4 ** (size - len(item.qubits)))))
        if item.qubits[0] != self.qubits[0]:
            matrix = matrix.reshape(4, 4, 4, 4).transpose(1, 0, 3, 2).reshape(16, 16)
        return matrix
