"""What both vendors' tests play."""

import drb_ctrl
from tests.adapters.pulses.support import FIVE, TWO, edited

# The renderers draw every nanosecond of the reset delay.
BRISK = {"reset_delay": "1 us"}
REGISTERS = [(TWO, (0, 1)), (FIVE, (2, 0, 1))]
MISTAKES = {
    "frame sign": {"frames/Q1.drive/follows": {"Q1": -1}},
    "phase correction": {"gates/cz/Q0-Q1/phase_corrections/Q1": -0.795456},
    "no phase correction": {"gates/cz/Q0-Q1/phase_corrections": None},
}


def labels(qubits):
    return [[f"Q{qubit}" for qubit in qubits]]


def settings(example, wiring, folder, calibration=None, lines=None):
    return drb_ctrl.BackendSettings(
        calibration=edited(example / "calibration.yaml", folder, calibration or {}),
        wiring=edited(example / f"{wiring}.yaml", folder, lines or {}),
    )
