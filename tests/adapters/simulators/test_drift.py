import math

import numpy as np
import pytest
from scipy.signal import welch

from drb_adapters.simulators.dense import DenseBackend
from drb_adapters.simulators.drift import DriftProcess
from drb_schemas.noise import NoiseDrift
from tests.adapters.simulators.support import BOTH, assert_chance, play, program, simulator
from tests.support import make_device

# A shot takes 1 ms, to a part in a thousand.
DEVICE = make_device(3, durations={"measure": 0, "reset": "1 ms"})
FLIP = {"pauli": {"X": 0.1}}


def course(seconds, seed=1, **fields):
    return DriftProcess(NoiseDrift(**fields), np.random.default_rng(seed)).factors(
        np.array(seconds)
    )


def test_step_ramp_and_sine_have_their_shapes():
    seconds = [0.0, 9.9, 10.0, 11.0, 13.0, 14.0, 20.0]
    usual = {"size": 0.4, "start": 10}
    np.testing.assert_allclose(course(seconds, shape="step", **usual), [1, 1, *[1.4] * 5])
    ramp, sine = (course(seconds, shape=shape, period=4, **usual) for shape in ("ramp", "sine"))
    np.testing.assert_allclose(ramp, [1, 1, 1, 1.1, 1.3, 1.4, 1.4])
    np.testing.assert_allclose(sine, [1, 1, 1, 1.4, 0.6, 1, 1])


def test_a_telegraph_has_two_levels_and_exponential_dwells():
    factors = course(np.arange(400_000) * 0.01, shape="telegraph", size=0.5, period=2)
    assert set(factors) == {1, 1.5}
    dwells = np.diff(np.flatnonzero(np.diff(factors))) * 0.01
    assert dwells.mean() == pytest.approx(2, rel=0.08)
    assert dwells.std() == pytest.approx(2, rel=0.12)


def test_one_over_f_has_its_size_and_equal_power_in_each_decade():
    factors = course(np.arange(2**17) / 30, shape="1/f", size=0.2, period=1000)
    assert factors.mean() == pytest.approx(1, abs=0.02)
    assert factors.std() == pytest.approx(0.2, rel=0.05)
    hertz, power = welch(factors, fs=30, nperseg=2**16)
    for low in (0.01, 0.1, 1):
        decade = power[(low <= hertz) & (hertz < 10 * low)].sum() * hertz[1]
        assert decade == pytest.approx(0.2**2 / 4, rel=0.15)


@pytest.mark.parametrize("kind", BOTH)
@pytest.mark.parametrize(
    ("where", "moved"),
    [
        ({"source": "x"}, [1, 0, 0]),
        ({"source": "gates"}, [1, 0, 0]),
        ({"source": "step"}, [0, 1, 0]),
        ({"source": "readout"}, [0, 0, 1]),
        ({"site": "Q1"}, [0, 1, 0]),
        ({}, [1, 1, 1]),
    ],
)
def test_a_drift_moves_its_own_noise_at_its_time_and_no_other(kind, where, moved):
    noise = {"gates": {"x": {"Q0": FLIP}}, "step": {"Q1": FLIP}, "readout": {"Q2": 0.1}}
    noise["drift"] = [{"shape": "step", "size": "200%", "start": "10 s"} | where]
    loaded = [program(DEVICE, "sx $0; sx $0; x $0; barrier $0, $1, $2;", (0, 1, 2))]
    backend = simulator(kind, DEVICE, noise)
    start = backend.now()
    readout = play(backend, loaded, 20_000)
    late = readout.times[:, 0] - start >= 10
    assert_chance(readout.bits[~late, 0], 0.1)
    assert_chance(readout.bits[late, 0], np.where(moved, 1 - 0.9**3, 0.1))


@pytest.mark.parametrize("kind", BOTH)
def test_a_drift_on_an_edge_leaves_the_other_edges_and_goes_on_during_a_wait(kind):
    drift = {"shape": "step", "size": 1, "start": "1 d", "source": "cz", "site": "Q1-Q0"}
    backend = simulator(kind, DEVICE, {"gates": {"cz": {"pauli": {"XI": 0.1}}}, "drift": [drift]})
    backend.wait(86_400)
    bits = play(backend, [program(DEVICE, "cz $0, $1; cz $2, $1;", (0, 1, 2))], 20_000).bits
    assert_chance(bits[:, 0], [0.19, 0, 0.1])


@pytest.mark.parametrize("kind", BOTH)
def test_each_shot_has_the_product_of_the_factors_at_its_own_time(kind):
    drifts = [{"shape": "sine", "size": 0.9, "period": "4 ms"}, {"shape": "step", "size": 0.7}]
    backend = simulator(kind, DEVICE, {"step": FLIP, "drift": drifts})
    bits = play(backend, [program(DEVICE, "barrier $0; barrier $0;")], 80_000).bits
    flip = 1 - 0.9 ** (1.7 * np.array([1.9, 1, 0.1, 1]))
    assert_chance(bits.reshape(-1, 4), 2 * flip * (1 - flip))


def test_a_coherent_errors_angle_drifts_with_the_root_of_the_factor():
    noise = {"step": {"rotation": {"X": 0.4}}, "drift": [{"shape": "step", "size": 3}]}
    bits = play(
        simulator(DenseBackend, DEVICE, noise), [program(DEVICE, "barrier $0;")], 20_000
    ).bits
    assert_chance(bits, math.sin(0.4) ** 2)
