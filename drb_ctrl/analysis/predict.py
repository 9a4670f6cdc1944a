"""How well a design will measure r, before it is run."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from drb_ctrl.analysis.exponential import gradient, inverse
from drb_ctrl.analysis.rates import full_error
from drb_ctrl.analysis.scatter import Scatter, circuit_variance
from drb_ctrl.analysis.tally import Floats

_NO_SCATTER = Scatter()


def circuit_information(
    depths: ArrayLike,
    shots: ArrayLike,
    *,
    rate: float,
    asymptote: float,
    amplitude: float,
    scatter: Scatter,
    free_asymptote: bool,
) -> Floats:
    """What one circuit of each depth tells of (rate, B) or (rate, B, A), as Fisher information."""
    layers = np.asarray(depths, dtype=float)
    # Rare events are counted too coarsely to be worth all that their tiny variance promises.
    means = np.clip(asymptote + amplitude * np.exp(-rate * layers), 1e-3, 1 - 1e-3)
    between = scatter.variance(rate * layers, means, asymptote)
    variances = circuit_variance(means * (1 - means), between, np.asarray(shots, dtype=float))
    slopes = gradient(rate, amplitude, layers, free_asymptote)
    return slopes[:, :, None] * slopes[:, None, :] / variances[:, None, None]


def standard_error(
    depths: Sequence[int],
    circuits: int | Sequence[int],
    shots: float,
    *,
    num_qubits: int,
    p: float,
    A: float,
    B: float,
    scatter: Scatter = _NO_SCATTER,
    free_asymptote: bool = False,
) -> float:
    """The standard error of r from the weighted fit, for scores of 0 or 1.

    `circuits` is the number at each depth, and `shots` the number of each circuit, which may be
    infinite if there is scatter. The 95 % interval reaches about twice as far to each side.
    """
    each = circuit_information(
        depths,
        shots,
        rate=-math.log(p),
        asymptote=A,
        amplitude=B,
        scatter=scatter,
        free_asymptote=free_asymptote,
    )
    information = np.tensordot(np.broadcast_to(circuits, len(depths)), each, 1)
    return full_error(num_qubits) * p * math.sqrt(inverse(information)[0, 0])
