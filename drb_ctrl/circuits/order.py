"""An order in which to run a design's circuits, for those who run them themselves."""

from collections import Counter

import numpy as np

from drb_ctrl.core.design import ORDER_FILE, CircuitRow, Design
from drb_schemas.files import write_atomically


def shuffled(design: Design) -> list[CircuitRow]:
    """Rounds that each hold one circuit of every depth and variant, in an order fixed by the seed.

    Every depth then has the same mean time, so a steady drift cancels.
    """
    seen: Counter[tuple[str, int]] = Counter()
    rounds = []
    for row in design.circuits:
        rounds.append(seen[row.variant, row.depth])
        seen[row.variant, row.depth] += 1
    places = np.random.default_rng(design.experiment.seed).random(len(rounds))
    return [design.circuits[k] for k in np.argsort(np.array(rounds) + places)]


def write_order(design: Design) -> None:
    """Write the circuits' names in that order, one a line."""
    names = "".join(f"{row.circuit}\n" for row in shuffled(design))
    write_atomically(design.folder / ORDER_FILE, names)
