"""Programs and simulators in a line or two."""

from threading import Event

import numpy as np
from scipy.stats import binom

from drb_adapters.backend import BackendSettings
from drb_adapters.qasm import Reader
from drb_adapters.simulators.dense import DenseBackend
from drb_adapters.simulators.stabilizer import StabilizerBackend
from drb_ctrl.core.design import qasm_path
from drb_schemas.base import parse
from drb_schemas.noise import Noise

BOTH = [StabilizerBackend, DenseBackend]


def simulator(kind, device, noise=None, seed=1):
    noise = None if noise is None else parse(Noise, noise, "noise")
    return kind(device, BackendSettings(seed=seed), noise=noise)


def program(device, body="", measured=(0,)):
    """From statements on one line, such as `x $0; cz $0, $1;`."""
    head = f'OPENQASM 3.0;\ninclude "stdgates.inc";\nbit[{len(measured)}] c;\n'
    tail = "".join(f"c[{k}] = measure ${qubit};\n" for k, qubit in enumerate(measured))
    return Reader(device).read(head + body.replace(";", ";\n") + tail)


def texts(design):
    return [qasm_path(design.folder, row.circuit).read_text() for row in design.circuits]


def programs(design):
    return list(map(Reader(design.device).read, texts(design)))


def play(backend, loaded, shots):
    backend.load(loaded)
    return backend.run(shots, Event())


def successes(design, bits):
    """By repetition and circuit."""
    targets = np.array([list(map(int, row.target)) for row in design.circuits])
    return (bits == targets).all(axis=2)


def assert_chance(hits, chance):
    """The count along the first axis is binomial with this chance, to one in a million."""
    low, high = binom.interval(1 - 1e-6, len(hits), np.clip(chance, 0, 1))
    count = np.sum(hits, axis=0)
    assert np.all((low <= count) & (count <= high)), (count / len(hits), chance)


def assert_distribution(bits, chances):
    """Shots by row follow a table whose index has the first bit highest."""
    outcomes = bits @ (1 << np.arange(bits.shape[1])[::-1])
    assert_chance(outcomes[:, None] == np.arange(len(chances)), chances)
