"""What a shot scores under each protocol. The mean score decays as A + B·pᵈ."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Statistic:
    """A score that depends only on how many of the bits that count miss their target."""

    name: str
    score: Callable[[NDArray[np.integer]], NDArray[np.float64]]
    """From each shot's number of wrong bits; 1 for none."""
    asymptote: Callable[[int], float]
    """A for n qubits with random targets: the mean score of random bits."""
    is_binary: bool = True
    """Whether every score is 0 or 1."""


SUCCESS = Statistic("success", lambda wrong: np.where(wrong == 0, 1.0, 0.0), lambda n: 0.5**n)
"""Direct and Clifford RB: the target was returned."""

PARITY = Statistic("parity", lambda wrong: np.where(wrong % 2 == 0, 1.0, 0.0), lambda n: 0.5)
"""Binary RB: the measured Pauli had its ideal sign. Hines et al.'s f is 2·score − 1."""

POLARIZATION = Statistic(
    "polarization", lambda wrong: np.power(-0.5, wrong.astype(float)), lambda n: 0.25**n, False
)
"""Mirror RB: Proctor et al.'s effective polarization is (score − A)/(1 − A)."""

STATISTICS = {statistic.name: statistic for statistic in (SUCCESS, PARITY, POLARIZATION)}
"""By the names that designs record."""
