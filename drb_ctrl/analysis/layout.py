"""What the analysis knows of the circuits, whether they are ours or imported."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drb_ctrl.analysis.tally import Floats
from drb_ctrl.core.design import MAIN, Curve, Design
from drb_ctrl.core.scores import Statistic

# Scores on this grid add up without rounding, so totals do not depend on how shots are chunked.
_GRID = 2.0**-24


@dataclass(frozen=True)
class Layout:
    """The circuits' depths, and how their shots are scored and gathered into decays."""

    protocol: str
    statistic: Statistic
    names: tuple[str, ...]
    depths: NDArray[np.int64]
    curves: tuple[Curve, ...]
    targets: NDArray[np.uint8]
    """By circuit and bit. It has no columns where the data arrive already scored."""
    masks: NDArray[np.uint8]
    free_asymptote: bool = False
    interleave: str = ""
    """The name of the interleaved gate, if there is one."""

    @classmethod
    def of(cls, design: Design) -> "Layout":
        """The layout of one of our own designs."""
        from drb_ctrl.circuits.protocols import PROTOCOLS

        experiment = design.experiment
        return cls(
            experiment.protocol,
            PROTOCOLS[experiment.protocol].statistic,
            tuple(row.circuit for row in design.circuits),
            np.array([row.depth for row in design.circuits], dtype=np.int64),
            design.curves,
            design.targets,
            design.masks,
            free_asymptote=experiment.target == "zeros",
            interleave=experiment.interleave or "",
        )

    @classmethod
    def scored(
        cls,
        protocol: str,
        statistic: Statistic,
        names: Sequence[str],
        depths: Sequence[int],
        *,
        qubits: tuple[str, ...],
        free_asymptote: bool = False,
    ) -> "Layout":
        """One decay, whose shots arrive already scored."""
        curve = Curve(0, MAIN, qubits, slice(0, 0), np.arange(len(names)))
        no_bits = np.zeros((len(names), 0), dtype=np.uint8)
        levels = np.array(depths, dtype=np.int64)
        return cls(
            protocol, statistic, (*names,), levels, (curve,), no_bits, no_bits, free_asymptote
        )

    @property
    def num_groups(self) -> int:
        """How many scores a shot has."""
        return self.curves[-1].group + 1

    @property
    def lowest_score(self) -> float:
        """Of one shot."""
        return float(self.statistic.score(np.arange(3)).min())

    def chance(self, curve: Curve) -> float:
        """The mean score of random bits."""
        return self.statistic.asymptote(len(curve.qubits))

    def score(self, circuits: NDArray[np.integer], bits: NDArray[np.uint8]) -> Floats:
        """By shot and group."""
        misses = (bits ^ self.targets.take(circuits, axis=0)) & self.masks.take(circuits, axis=0)
        starts = sorted({curve.columns.start for curve in self.curves})
        wrong = np.add.reduceat(misses, starts, axis=1, dtype=np.int16)
        return on_grid(self.statistic.score(np.arange(bits.shape[1] + 1))).take(wrong)


def on_grid(scores: Floats) -> Floats:
    """Scores rounded to multiples of 2⁻²⁴."""
    return np.rint(scores / _GRID) * _GRID
