"""Whether the depths were measured at different times, so that drift would pass for decay."""

import numpy as np

from drb_ctrl.analysis.drift.trace import BinnedScores

_MOST_EXPLAINED = 2 / 3
"""Two depths in turn give 3/4, and more give more. A pilot before the main depths gives less."""


def is_confounded(binned: BinnedScores) -> bool:
    """Whether a shot's depth explains most of the variance of its place in the run."""
    tally, sizes = binned.tally, binned.shots.sum(axis=0)
    if len(sizes) < 2:
        return False
    places = np.cumsum(sizes) - sizes / 2 - sizes.sum() / 2
    by_depth = tally.by_level(binned.shots @ places) / tally.level_shots
    return bool(tally.level_shots @ by_depth**2 > _MOST_EXPLAINED * (sizes @ places**2))
