"""Slow noise: angles that hold for a whole shot, and are drawn anew for the next."""

from collections.abc import Iterable

import numpy as np

from drb_adapters.simulators.channels import Channel, Draw, Reals


def draws_of(operations: Iterable[object]) -> list[Draw]:
    """The independent draws that these operations depend on."""
    return sorted({op.draw for op in operations if isinstance(op, Channel) and op.draw})


def normal_points(count: int, draws: int, rng: np.random.Generator) -> Reals:
    """Standard normal values by draw and point, spread more evenly than chance would.

    Each point by itself is exactly normal, so a mean over them has no bias.
    """
    from scipy.special import ndtri
    from scipy.stats.qmc import Sobol

    return np.asarray(ndtri(Sobol(draws, bits=52, seed=rng).random(count)).T)


def quadrature(draws: list[Draw]) -> list[tuple[float, dict[Draw, float]]]:
    """Weights and values whose sum is the mean of a function of small angles.

    It is Gauss's three-point rule along each draw, and leaves out only products of two errors.
    """
    rest = dict.fromkeys(draws, 0.0)
    ends = [(1 / 6, rest | {draw: sign * 3**0.5}) for draw in draws for sign in (-1, 1)]
    return [(1 - len(draws) / 3, rest), *ends]
