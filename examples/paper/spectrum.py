"""The spectrum of L for X(pi/2) and Y(pi/2), ideal and over-rotated."""

import numpy as np

from drb_ctrl import Experiment, Noise
from drb_ctrl.theory import GateSet, layer_gates
from examples.paper.common import Summary, chip, panels

GATES = ("sx", "sy")


def tasks(quick: bool) -> list[float]:
    """The over-rotations, in radians. There is only one size."""
    return [0.0, 0.1]


def work(angle: float) -> GateSet:
    noise = Noise(gates={"sx": {"rotation": {"X": angle}}, "sy": {"rotation": {"Y": angle}}})
    return layer_gates(chip(1, "line", GATES), Experiment(one_qubit_gates=GATES), noise)


def summary(angles: list[float], found: list[GateSet]) -> Summary:
    figure, plot = panels(1)
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
    plot.plot(circle.real, circle.imag, color="grey", linewidth=0.5)
    rows: list[dict[str, object]] = []
    for angle, gates, style in zip(angles, found, ("ro", "kx"), strict=True):
        label = f"over-rotated by {angle}" if angle else "ideal"
        plot.plot(gates.spectrum.real, gates.spectrum.imag, style, fillstyle="none", label=label)
        rows.append(
            {"angle": angle, "gamma": gates.gamma, "third": abs(gates.spectrum[2])}
            | {"gap": gates.gap, "r_gamma": round(gates.r_gamma, 12) + 0}
            | {"infidelity": round(gates.infidelity(), 12) + 0}
        )
    plot.set(xlabel="real part", ylabel="imaginary part", aspect="equal")
    figure.legend(frameon=False, ncols=2, loc="outside upper center")
    return rows, figure
