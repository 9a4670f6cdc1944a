"""Calibrate a simulated chip: `python calibrate.py FOLDER [OUT]`.

Reads FOLDER/device.yaml and FOLDER/physics.yaml, tunes each pulse on the transmon model with decay
and ZZ switched off, and writes OUT, by default FOLDER/calibration.yaml. It takes the frequencies
and a first guess from the physics and looks at the state directly, which a lab cannot do.
"""

import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from ruamel.yaml import YAML
from scipy.optimize import least_squares

from drb_adapters.pulses.calibration import Calibration
from drb_adapters.pulses.schedule import lower
from drb_adapters.qasm import Reader
from drb_adapters.simulators.transmon.chip import Chip
from drb_schemas.device import Device
from drb_schemas.files import load
from drb_schemas.pulses import Pulses
from drb_schemas.transmons import Transmons

Vector = NDArray[np.float64]


class Tuner:
    """A calibration in the making, as the plain data of its file."""

    def __init__(self, device: Device, physics: Transmons) -> None:
        self.device, self.physics = device, physics.coherent()
        self.reader = Reader(device)
        self.data: dict[str, Any] = {
            "sample_rate": "1 GHz",
            "grid": "8 ns",
            "reset_delay": "250 us",
            "ports": {"feedline": {"kind": "readout", "max_amplitude": 0.9}},
            "frames": {},
            "gates": {"sx": {}, "x": {}, "cz": {}},
            "readout": {},
        }

    def chip(self) -> Chip:
        return Chip(self.physics, Calibration(self.device, Pulses.model_validate(self.data)))

    def state(self, gates: str, *labels: str) -> NDArray[np.complex128]:
        """The density matrix after `gates`, in which {0} and {1} stand for the labels."""
        qubits = tuple(self.device.hardware[label] for label in labels)
        body = gates.format(*(f"${qubit}" for qubit in qubits))
        text = f'include "stdgates.inc"; bit[1] c; {body} c[0] = measure ${qubits[0]};'
        chip = self.chip()
        return chip.state(lower(self.reader.read(text), chip.calibration), qubits)

    def add_line(self, site: str, kind: str, **frame: str) -> None:
        name = f"{site}.{kind}"
        self.data["ports"][name] = {"kind": kind, "site": site, "max_amplitude": 0.9}
        self.data["frames"][name] = {"port": name, **frame}

    def tune_readout(self, qubit: str) -> None:
        """Probe midway between the two resonances, and cut midway between the two clouds."""
        resonator = self.physics.qubits[qubit].resonator
        tone = f"{(resonator.frequency + resonator.shift / 2) / 1e9:.10g} GHz"
        self.data["frames"][f"{qubit}.readout"] = {"port": "feedline", "frequency": tone}
        readout = self.data["readout"][qubit] = {
            "frame": f"{qubit}.readout",
            "envelope": {"shape": "square", "duration": "1 us", "amplitude": 0.1},
            "delay": "200 ns",
            "integration": "1 us",
            "threshold": 0,
        }
        zero, one, _ = self.chip().centres(self.device.hardware[qubit])
        rotation = -float(np.angle(one - zero))
        threshold = float(((zero + one) / 2 * np.exp(1j * rotation)).real)
        readout |= {"threshold": round(threshold, 6) + 0.0, "rotation": round(rotation, 6)}

    def tune_drive(self, qubit: str) -> None:
        """Choose amplitude and DRAG so that x, and two sx, leave nothing in |0⟩."""
        transmon = self.physics.qubits[qubit]
        self.add_line(qubit, "drive", frequency=f"{transmon.frequency / 1e9:.10g} GHz")

        def set_pulse(gate: str, values: Vector) -> None:
            envelope = {"shape": "drag", "duration": "32 ns", "sigma": "8 ns"}
            envelope |= {"amplitude": round(float(values[0]), 7), "beta": f"{values[1]:.6f} ns"}
            pulse = {"frame": f"{qubit}.drive", "envelope": envelope}
            self.data["gates"][gate][qubit] = {"pulses": [pulse]}

        def miss(values: Vector, gate: str, count: int) -> list[float]:
            set_pulse(gate, values)
            left = self.state(f"{gate} {{0}};" * count, qubit)[0, 1]
            return [left.real, left.imag]

        for gate, count in (("sx", 2), ("x", 1)):
            amplitude = 1 / (2 * count * transmon.rabi_rate * 17e-9)
            guess = [amplitude, -1e9 / (2 * math.tau * transmon.anharmonicity)]
            set_pulse(gate, least_squares(miss, guess, diff_step=1e-3, args=(gate, count)).x)

    def tune_cz(self, edge: str) -> None:
        """Send |11⟩ once round through |20⟩, then cancel the phase that each qubit picked up."""
        labels = edge.split("-")
        self.add_line(edge, "flux")
        gate = self.data["gates"]["cz"][edge] = {}

        def gained(values: Vector) -> NDArray[np.complex128]:
            """The amplitude of each pair of levels after a CZ, as a multiple of |11⟩'s before."""
            envelope = {"shape": "flat_top", "duration": "56 ns"}
            envelope |= {"amplitude": round(float(values[0]), 7), "rise": f"{values[1]:.6f} ns"}
            gate["pulses"] = [{"frame": f"{edge}.flux", "envelope": envelope}]
            after = self.state("sx {0}; sx {1}; cz {0}, {1};", *labels)[:, 0].reshape(3, 3)
            return 4 * after * 1j ** np.add.outer(range(3), range(3))

        def miss(values: Vector) -> list[float]:
            after = gained(values)
            conditional = after[1, 1] / (after[1, 0] * after[0, 1]) + 1
            return [conditional.imag, abs(after[2, 0]) + abs(after[0, 2]), conditional.real]

        low, high = sorted((self.physics.qubits[q] for q in labels), key=lambda t: t.frequency)
        shift = low.frequency - high.frequency - high.anharmonicity
        guess = [math.sqrt(shift / self.physics.couplers[edge].flux_shift), 10.0]
        bounds = ([0.0, 4.0], [0.9, 28.0])
        after = gained(
            least_squares(miss, guess, bounds=bounds, diff_step=1e-4, x_scale=[1, 200]).x
        )
        phases = -np.angle([after[1, 0], after[0, 1]])
        gate["phase_corrections"] = dict(zip(labels, phases.round(6).tolist(), strict=True))


def calibrate(folder: Path, out: Path) -> None:
    """Tune every readout, drive and CZ of the chip in `folder`."""
    device = load(Device, folder / "device.yaml")
    tuner = Tuner(device, load(Transmons, folder / "physics.yaml"))
    for qubit in device.qubits:
        tuner.tune_readout(qubit)
        tuner.tune_drive(qubit)
    for edge in tuner.physics.couplers:
        tuner.tune_cz(edge)
    yaml = YAML(typ="safe", pure=True)
    yaml.width, yaml.representer.sort_base_mapping_type_on_output = 120, False
    with out.open("w", encoding="utf-8") as file:
        file.write("# Written by ../calibrate.py, for the chip in physics.yaml.\n")
        yaml.dump(tuner.data, file)


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 3:
        sys.exit(__doc__)
    chip_folder = Path(sys.argv[1])
    calibrate(chip_folder, Path(sys.argv[2]) if sys.argv[2:] else chip_folder / "calibration.yaml")
