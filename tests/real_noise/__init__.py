"""The product's own circuits on one or two qubits, under noise that its fit does not assume.

Nothing here shares code with the product's simulators, theory or fit.

    run = measure("slow dephasing, half", qubits=1, seed=3)
    run.group.r_interval, run.true_error
"""

from tests.real_noise.chip import RealChip
from tests.real_noise.kinds import KINDS, Layer, Noise, noise_of
from tests.real_noise.runs import USUAL_R, Run, device_for, measure

__all__ = [
    "KINDS",
    "USUAL_R",
    "Layer",
    "Noise",
    "RealChip",
    "Run",
    "device_for",
    "measure",
    "noise_of",
]
