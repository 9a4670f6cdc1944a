"""Holds a run's journal against the backend's own ledger of the shots that it took."""

import csv

import numpy as np

from drb_ctrl.core.journal import read_shots


def journalled(folder):
    """The times of a noiseless run's shots, and how many each circuit has.

    Fails if a shot is there twice, or is filed under another circuit than its own.
    """
    with (folder / "circuits.csv").open() as table:
        targets = np.array([list(map(int, row["target"])) for row in csv.DictReader(table)])
    chunks = list(read_shots(folder))
    circuits, times, bits = (
        np.concatenate([getattr(chunk, name) for chunk in chunks])
        for name in ("circuits", "times", "bits")
    )
    assert (bits == targets[circuits]).all(), "a shot is filed under the wrong circuit"
    assert len(np.unique(times)) == len(times), "a shot counts twice"
    return times, np.bincount(circuits, minlength=len(targets))


def has_shots(folder):
    journal = folder / "journal.bin"
    return journal.exists() and b'"taken"' in journal.read_bytes()
