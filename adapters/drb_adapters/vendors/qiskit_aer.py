"""Runs a Qiskit backend's circuits on Aer, with the noise that its calibration implies."""

from typing import Any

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
        return self._simulator.run(run_input, **options)

    def _narrowed(self, qubits: set[int]) -> Any:
        whole = self._target
        part = Target(dt=whole.dt, qubit_properties=whole.qubit_properties)
        for name, sites in whole.items():
            if kept := {site: p for site, p in sites.items() if site and qubits.issuperset(site)}:
                part.add_instruction(whole.operation_from_name(name), kept, name)
        noise = self._aer.noise.NoiseModel.from_backend(self._aer.AerSimulator(target=part))
        return self._aer.AerSimulator(target=part, noise_model=noise)
