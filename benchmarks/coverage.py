"""How often r's 95 % interval holds the true r, and how large its error is beside pyGSTi's."""

from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.common import sections
from benchmarks.pygsti_analysis import fitted_rates
from drb_adapters.qasm import Reader
from drb_adapters.simulators.dense import DenseBackend
from drb_ctrl.analysis.fit import fit_weighted
from drb_ctrl.analysis.tally import Tally
from drb_ctrl.api.design import design as make_design
from drb_schemas.device import Device
from drb_schemas.experiment import Experiment
from drb_schemas.noise import Noise
from tests.ctrl.analysis.fit_cases import CASES, FOUR, ONE, Case, always_held, stopped_runs
from tests.synthetic import PAPER_DEPTHS, Chip

_COMPARED = 300
"""The runs of each case that pyGSTi also fits."""
_OVER_ROTATED_P = 0.990256
"""The exact decay of the over-rotated gates, from the paper's theory."""


def fixed(runs: int) -> None:
    """Fixed designs. Errors are root mean squares over r, on the same data for all three fits."""
    print("case: coverage; error of ours, of pyGSTi's default fit, of its fit with A fixed")
    for name, case in CASES.items():
        ours, held = case.fits(runs)
        theirs = [fitted_rates(t, case.chip.qubits) for t in case.tallies(min(runs, _COMPARED))]
        both = np.column_stack([ours[:_COMPARED], theirs]) / case.chip.r - 1
        errors = ", ".join(f"{error:.1%}" for error in np.sqrt(np.nanmean(both**2, axis=0)))
        print(f"{name}: {held.mean():.1%}; {errors}", flush=True)


def simulated(runs: int) -> None:
    """Real circuits of X(π/2) and Y(π/2), both over-rotated by 0.1 rad, on the dense simulator.

    Each run draws its circuits from a pool of 1,000 a depth, whose exact success is known.
    """
    device = Device.model_validate({"qubits": 1, "one_qubit_gates": ["sx", "sy"]})
    turns = {"sx": {"rotation": {"X": 0.1}}, "sy": {"rotation": {"Y": 0.1}}}
    backend = DenseBackend(device, noise=Noise.model_validate({"gates": turns, "readout": 0.02}))
    settings = {"one_qubit_gates": "sx,sy", "depths": PAPER_DEPTHS, "circuits": 1000, "seed": 1}
    with TemporaryDirectory() as folder:
        pool, reader = (
            make_design(device, folder, Experiment.model_validate(settings)),
            Reader(device),
        )
        chances = np.array(
            [backend.probabilities(reader.read(pool.qasm(c)))[int(c.target)] for c in pool.circuits]
        )
    rng, rate = np.random.default_rng(0), -np.log(_OVER_ROTATED_P)
    for circuits in (10, 30):
        depths, held = np.repeat(PAPER_DEPTHS, circuits), []
        for _ in range(runs):
            drawn = rng.choice(chances.reshape(len(PAPER_DEPTHS), -1), circuits, axis=1).ravel()
            wins = rng.binomial(1000, drawn).astype(float)
            fit = fit_weighted(Tally(depths, np.full(len(depths), 1e3), wins, wins), (0.5, 0.5))
            held.append(fit.interval[0] <= rate <= fit.interval[1])
        print(f"{circuits} circuits: {np.mean(held):.1%}", flush=True)


def stopping(runs: int) -> None:
    """Runs that stop themselves. Every run counts, also one that gave up."""
    print("case: coverage; share that reached the precision")
    for name, chip, precision, auto in (
        ("4 qubits, 5 %", FOUR, 0.05, False),
        ("1 qubit, 20 %", ONE, 0.2, False),
        ("heavy scatter, 15 %", Chip(4, 0.01, scatter="coherent"), 0.15, False),
        ("4 qubits, 5 %, automatic depths", FOUR, 0.05, True),
    ):
        held, reached, _ = stopped_runs(chip, precision, runs, auto=auto).mean(axis=0)
        print(f"{name}: {held:.1%}; {reached:.1%}", flush=True)


def anytime(runs: int) -> None:
    """The interval that may be watched."""
    print("case: held at all 11 looks by the anytime interval, and by the ordinary one")
    for name, case in (
        ("1 qubit, 10 circuits", Case(Chip(1, 5e-4, 0.98), 10, depths=(0, 16, 64, 256))),
        ("2 qubits, 30 circuits", Case(Chip(2, 0.005), 30, depths=(0, 4, 16, 64, 256))),
        ("heavy scatter", Case(Chip(1, 0.002, 0.98, "coherent"), 10, depths=(0, 16, 64, 256))),
    ):
        print(f"{name}: {', '.join(f'{x:.1%}' for x in always_held(case, runs))}", flush=True)


if __name__ == "__main__":
    sections(__doc__, 1000, fixed=fixed, simulated=simulated, stopping=stopping, anytime=anytime)
