import math

import pytest

from drb_adapters.simulators.model import NoiseModel
from tests.support import ROOT, make_device


def test_a_version_1_noise_file_keeps_its_meaning():
    model = NoiseModel(make_device(3), ROOT / "tests/formats/v1/noise.yaml")
    errors = {key: [c.process.infidelity for c in found] for key, found in model.after.items()}
    assert errors["x", (2,)] == pytest.approx([0.001])
    assert errors["cz", (1, 0)] == pytest.approx([0.005, 0.006])
    assert errors["cz", (1, 2)] == pytest.approx([0.002 + 0.003 + 0.01**2], rel=0.01)
    assert errors["sx", (0,)] == pytest.approx([0.004 + 0.01**2], rel=0.01)
    terms = model.noise.gates["sx"]
    assert (terms.correlation, terms.active) == ({"X-Y": 0.001}, {"X-Y": -0.001})
    assert {q: c.process.infidelity for q, (c,) in model.step.items()} == pytest.approx({0: 0.001})
    assert model.global_depolarizing.chance == 0.004
    assert math.isclose(model.preparation[1].process.infidelity, 0.005)
    assert model.readout == {0: (0.01, 0.01), 1: (0.01, 0.01), 2: (0.02, 0.03)}
    assert model.lifetimes == {0: (50e-6, 100e-6), 1: (50e-6, 40e-6), 2: (50e-6, 100e-6)}
    assert model.zz == {(0, 1): 20e3}
    noise = model.noise
    assert [(d.shape, d.size, d.start, d.period) for d in noise.drift] == [
        ("step", 0.5, 10, None),
        ("ramp", 0.4, 0, 20),
        ("sine", 0.3, 0, 30),
        ("telegraph", 0.2, 0, 40),
        ("1/f", 0.1, 0, 50),
    ]
    assert (model.drifts("cz", (2, 1)), model.drifts("readout", (0,))) == ((0, 1, 4), (2, 3, 4))
    assert (noise.scope, noise.split_steps, noise.twirl, noise.unphysical) == ("core", *[True] * 3)
