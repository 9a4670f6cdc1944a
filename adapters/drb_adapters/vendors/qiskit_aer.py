"""Runs a Qiskit backend's circuits on Aer, with the noise that its calibration implies."""

import math
from typing import Any

from qiskit.circuit.library import IGate
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import Target

from drb_adapters.extras import require


class OnAer(BackendV2):  # type: ignore[misc]
    """Aer's own noise model, for the qubits in use alone: a whole chip's costs seconds a job."""

    max_circuits = None

    def __init__(self, backend: Any) -> None:
        super().__init__(name=f"{backend.name} on Aer")
        self._aer, self._target = require("qiskit_aer", "aer"), backend.target
        self._qubits: set[int] = set()
        self._simulator: Any = None
        self._waits: dict[tuple[int, float], Any] = {}

    @property
    def target(self) -> Any:
        return self._target

    @classmethod
    def _default_options(cls) -> Any:
        return Options(seed_simulator=None)

    def run(self, run_input: list[Any], **options: Any) -> Any:
        """Start the circuits, each of which ends with a barrier across its qubits."""
        qubits = {
            circuit.find_bit(qubit).index
            for circuit in run_input
            for qubit in circuit.data[-1 - circuit.num_clbits].qubits
        }
        if qubits != self._qubits:
            self._simulator, self._qubits = self._narrowed(qubits), qubits
            self._waits.clear()
        return self._simulator.run(list(map(self._with_labelled_waits, run_input)), **options)

    def _with_labelled_waits(self, circuit: Any) -> Any:
        """Aer would work out each delay's relaxation anew in every job; a label's is kept."""
        circuit = circuit.copy()
        for k, item in enumerate(circuit.data):
            if item.name == "delay":
                seconds = item.params[0] * (self._target.dt or 1.0)
                wait = self._wait(circuit.find_bit(item.qubits[0]).index, seconds)
                circuit.data[k] = item.replace(operation=wait)
        return circuit

    def _wait(self, qubit: int, seconds: float) -> Any:
        if (qubit, seconds) not in self._waits:
            gate = self._waits[qubit, seconds] = IGate(label=f"wait {len(self._waits)}")
            known = self._target.qubit_properties[qubit]
            t1 = known.t1 or math.inf
            error = self._aer.noise.thermal_relaxation_error(
                t1, min(known.t2 or math.inf, 2 * t1), seconds
            )
            self._simulator.options.noise_model.add_quantum_error(error, gate, [qubit])
        return self._waits[qubit, seconds]

    def _narrowed(self, qubits: set[int]) -> Any:
        whole = self._target
        part = Target(dt=whole.dt, qubit_properties=whole.qubit_properties)
        for name, sites in whole.items():
            if kept := {site: p for site, p in sites.items() if site and qubits.issuperset(site)}:
                part.add_instruction(whole.operation_from_name(name), kept, name)
        noise = self._aer.noise.NoiseModel.from_backend(self._aer.AerSimulator(target=part))
        return self._aer.AerSimulator(target=part, noise_model=noise)
