"""How much a circuit will tell of the decay, before it is run."""

import numpy as np
from numpy.typing import ArrayLike

from drb_ctrl.analysis.exponential import gradient
from drb_ctrl.analysis.scatter import Scatter, circuit_variance
from drb_ctrl.analysis.tally import Floats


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
