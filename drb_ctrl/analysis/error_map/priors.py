"""What is assumed of how a source's error is shared among its Paulis.

Some single rates cannot be learned at all: a fault just after one gate may equal one just before
the next. Since no rate is negative, none differs from an even share by much more than its source's
total. A normal prior says so, and leaves the total itself free.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drb_ctrl.analysis.error_map.sources import FaultModel, Source
from drb_ctrl.analysis.tally import Floats


class Shape(NamedTuple):
    """The expected shares of a source's rates, and how far it may be from them."""

    shares: Floats
    variance: float = 1.0
    """1 is as if one Pauli, drawn at random, had the whole error."""


def precisions(
    model: FaultModel,
    is_fitted: NDArray[np.bool_],
    positive: Floats,
    shapes: Mapping[Source, Shape],
) -> dict[Source, Floats]:
    """The prior's inverse covariance, among each source's fitted rates. The default is even."""
    blocks = {}
    for source in model.sources:
        fitted, total = is_fitted[source.rates], positive[source.rates].sum()
        if not fitted.any():
            continue
        even = source.even_shape[fitted] / source.even_shape[fitted].sum()
        shares, variance = shapes.get(source, Shape(even))
        departure = np.eye(len(even)) - shares[:, None]
        variances = variance * total**2 * (shares + even) / 2
        # A readout's two rates are each learned from circuits of their own.
        blocks[source] = departure.T @ (departure / variances[:, None]) * (source.kind != "readout")
    return blocks
