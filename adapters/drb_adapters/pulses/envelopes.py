"""Envelopes as samples."""

import numpy as np
from numpy.typing import NDArray

from drb_schemas.envelopes import Envelope

Samples = NDArray[np.complex128]


def sample(envelope: Envelope, rate: float) -> Samples:
    """I + iQ at the middle of each sample period; the schema has made sure of the parameters."""
    if envelope.i is not None:
        return np.asarray(np.array(envelope.i) + 1j * np.array(envelope.q or 0.0), dtype=complex)
    duration = envelope.duration or 0.0
    from_middle = (np.arange(round(duration * rate)) + 0.5) / rate - duration / 2
    shape = np.ones(len(from_middle), dtype=complex)
    if envelope.rise is not None:
        climbed = np.minimum((duration / 2 - abs(from_middle)) / envelope.rise, 1)
        shape *= np.sin(np.pi / 2 * climbed) ** 2
    if envelope.sigma is not None:
        # Kept as exp(x) - 1, so that a Gaussian far wider than its pulse loses no digits.
        bell = np.expm1(-0.5 * (from_middle / envelope.sigma) ** 2)
        edge = np.expm1(-0.125 * (duration / envelope.sigma) ** 2)
        slope = -from_middle / envelope.sigma**2 * (bell + 1)
        shape *= (bell - edge + 1j * (envelope.beta or 0.0) * slope) / -edge
    return np.asarray((envelope.amplitude or 0.0) * shape, dtype=complex)
