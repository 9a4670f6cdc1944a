"""A circuit as one small integer array.

Each row is `(code, a, b)`, in time order, where a and b are positions in a `Register`:

| code | meaning |
|---|---|
| 0 to 23 | That one-qubit Clifford on a, in the fewest pulses. 0 is a deliberate idle. |
| `PAIR` | The native two-qubit gate on the register's arc (a, b). |
| `RZ` | A Z rotation of a, by b times `ANGLE_UNIT`. |
| `STEP` | A barrier inside a layer. |
| `LAYER` | The barrier that ends a layer. |
| `NATIVE` + k | The register's `natives[k]` on a, exactly as named. |
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ops = NDArray[np.int32]
Bits = NDArray[np.uint8]

PAIR = 24
RZ = 25
STEP = 26
LAYER = 27
NATIVE = 28

ANGLE_UNIT = math.pi / 2**31


def as_ops(rows: ArrayLike) -> Ops:
    """Rows of `(code, a, b)`, possibly none."""
    return np.array(rows, dtype=np.int32).reshape(-1, 3)


def join(parts: Iterable[Ops]) -> Ops:
    """Circuits one after another."""
    return np.concatenate([as_ops([]), *parts])


def local_layer(codes: NDArray[np.integer]) -> Ops:
    """Clifford `codes[q]` on each qubit q, with identities left out."""
    qubits = np.flatnonzero(codes)
    return as_ops(np.column_stack([codes[qubits], qubits, np.zeros_like(qubits)]))


def is_barrier(ops: Ops) -> NDArray[np.bool_]:
    """Which rows close a step."""
    return np.asarray((ops[:, 0] == STEP) | (ops[:, 0] == LAYER))
