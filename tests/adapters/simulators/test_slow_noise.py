"""Angles that each shot draws anew, against Gaussian integrals."""

import math

import numpy as np
import pytest

import drb_ctrl
from drb_adapters.simulators.dense import DenseBackend
from drb_adapters.simulators.stabilizer import StabilizerBackend
from drb_ctrl.theory import layer_gates, layer_infidelities
from drb_schemas.errors import InputError
from drb_schemas.experiment import Experiment
from drb_schemas.noise import Noise
from tests.adapters.simulators.support import BOTH, assert_chance, play, program, simulator
from tests.support import ROOT, make_device

INSTANT = make_device(2, durations={"sx": 0, "x": 0})
PAIR = make_device(2, durations={"sx": 50e-9, "x": 50e-9, "cz": 50e-9})
HERTZ = 200e3
ANGLE = math.tau * HERTZ * 50e-9


def mean_cosine(deviation):
    return math.exp(-(deviation**2) / 2)


def test_a_ramsey_fringe_decays_as_a_gaussian_and_an_echo_undoes_it():
    backend = simulator(DenseBackend, INSTANT, {"slow_detuning": "200 kHz"})
    ramsey = program(INSTANT, "sx $0; delay[1000ns] $0; sx $0;")
    echo = program(INSTANT, "sx $0; delay[500ns] $0; x $0; delay[500ns] $0; sx $0;")
    expected = (1 + mean_cosine(math.tau * HERTZ * 1e-6)) / 2
    assert backend.probabilities(ramsey)[1] == pytest.approx(expected, abs=1e-3)
    assert backend.probabilities(echo)[0] == pytest.approx(1)
    assert_chance(play(backend, [ramsey], 5000).bits[:, 0, 0], expected)


def test_a_qubits_pulses_share_a_draw_and_two_qubits_do_not():
    gates = {"sx": {"slow_rotation": {"X": 0.2}}, "x": {"slow_rotation": {"X": 0.4}}}
    backend = simulator(DenseBackend, INSTANT, {"gates": gates})
    body = "sx $0; sx $0; x $0; sx $1; sx $1; x $1; cz $0, $1;"
    flip = (1 - mean_cosine(0.8)) / 2
    expected = np.outer([1 - flip, flip], [1 - flip, flip]).ravel()
    found = backend.probabilities(program(INSTANT, body, (0, 1)))
    assert found == pytest.approx(expected, abs=1e-3)


def test_a_slow_angle_scatters_about_a_fixed_one_and_follows_a_drift():
    noise = {"gates": {"x": {"rotation": {"X": 0.4}, "slow_rotation": {"X": 0.3}}}}
    backend = simulator(DenseBackend, INSTANT, noise | {"drift": [{"shape": "step", "size": 3}]})
    bits = play(backend, [program(INSTANT, "x $0;")], 20_000).bits
    assert_chance(bits[:, 0, 0], (1 + math.cos(0.8) * mean_cosine(0.6)) / 2)


def test_the_twirl_of_slow_noise_is_a_mixture_of_exponentials():
    noise = {"gates": {"x": {"slow_rotation": {"X": 0.1}}}}
    with pytest.raises(InputError, match="not Pauli noise"):
        simulator(StabilizerBackend, INSTANT, noise)
    backend = simulator(StabilizerBackend, INSTANT, noise | {"twirl": True})
    bits = play(backend, [program(INSTANT, "x $0;" * 400)], 20_000).bits
    # One exponential would give 0.43, and this is 0.28.
    assert_chance(bits[:, 0, 0], (1 - (1 + 400 * 0.1**2) ** -0.5) / 2)


@pytest.mark.parametrize("kind", BOTH)
def test_the_bits_do_not_depend_on_how_the_shots_are_cut(kind):
    loaded = [program(INSTANT, "sx $0; delay[1000ns] $0; sx $0;")]
    whole, cut = (simulator(kind, INSTANT, {"slow_detuning": HERTZ, "twirl": True}) for _ in "ab")
    parts = [play(cut, loaded, shots).bits for shots in (30, 170)]
    assert (play(whole, loaded, 200).bits == np.concatenate(parts)).all()


def test_the_plan_gives_the_mean_error_over_the_shots():
    noise = Noise(slow_detuning=HERTZ)
    (group,) = drb_ctrl.plan(PAIR, Experiment(qubits="Q0"), noise=noise).groups
    assert group.epsilon == pytest.approx((1 - mean_cosine(ANGLE)) / 2, rel=1e-4)
    assert group.r_gamma == pytest.approx(group.epsilon, rel=1e-2)
    assert [notice.code for notice in group.warnings] == ["curved-decay"]
    with pytest.raises(InputError, match="slow noise"):
        layer_gates(PAIR, Experiment(qubits="Q0"), noise)


def test_the_plan_sees_a_detuning_add_up_through_a_row_of_czs():
    (group,) = drb_ctrl.plan(PAIR, noise=Noise(slow_detuning=HERTZ)).groups
    assert group.epsilon == pytest.approx(2 * ANGLE**2 / 4, rel=5e-3)
    assert group.r_gamma == pytest.approx(group.epsilon * 1.25 / 0.75, rel=2e-2)


def test_on_many_qubits_only_errors_of_one_draw_add_as_amplitudes():
    device = make_device(4, durations=PAIR.durations)
    step = {"rotation": {"Z": 0.02}, "slow_rotation": {"Z": 0.03}}
    noise = Noise(slow_detuning=HERTZ / 2, step=step)
    (found,) = layer_infidelities(device, Experiment(layers="two-step"), noise)
    assert found == pytest.approx(4 * (0.02**2 + 0.03**2 + (ANGLE / 2) ** 2), rel=0.02)


def test_a_stored_noise_file_of_version_2_opens():
    noise = drb_ctrl.load(Noise, ROOT / "tests/formats/v2/noise.json")
    assert noise.slow_detuning == HERTZ
    assert noise.gates["sx"].slow_rotation == {"X": 0.02}
