import math

import numpy as np
import pytest

from drb_adapters.simulators.dense import DenseBackend
from drb_adapters.simulators.stabilizer import StabilizerBackend
from drb_schemas.errors import InputError
from tests.adapters.simulators.support import (
    assert_chance,
    assert_distribution,
    play,
    program,
    programs,
    simulator,
)
from tests.support import grid_edges, make_device

PAIR = make_device(2)


@pytest.mark.parametrize(
    ("noise", "source"),
    [
        ({"gates": {"sx": {"rotation": {"X": 1e-7}}}}, "sx"),
        ({"step": {"Q1": {"stochastic": {"X": 0.1, "Z": 0.1}, "active": {"X-Z": 0.01}}}}, "step"),
        ({"t1": "100 s"}, "relaxation"),
        ({"zz": "1 Hz"}, "zz"),
        (
            {"crosstalk": [{"gate": "x", "qubits": [0], "error": {"hamiltonian": {"Z": 0.1}}}]},
            "crosstalk",
        ),
    ],
)
def test_noise_that_is_not_pauli_is_refused_or_else_twirled_and_named(noise, source):
    device = make_device(["0", "Q1"])
    with pytest.raises(InputError, match=f"noise of {source} is not Pauli.*dense.*twirl: true"):
        simulator(StabilizerBackend, device, noise)
    twirled = simulator(StabilizerBackend, device, noise | {"twirl": True})
    assert f"Pauli-twirled: {source}" in twirled.describe()


def test_a_twirled_rotation_flips_with_the_square_of_the_sine():
    noise = {"gates": {"x": {"rotation": {"X": 0.6}}}, "twirl": True}
    bits = play(
        simulator(StabilizerBackend, PAIR, noise), [program(PAIR, "x $0;" * 2)], 40_000
    ).bits
    flip = math.sin(0.3) ** 2
    assert_chance(bits, 2 * flip * (1 - flip))


def test_the_devices_own_t1_is_twirled_and_says_so():
    device = make_device(2, errors={"t1": "10 us", "t2": "25 us"})
    backend = simulator(StabilizerBackend, device)
    assert "Pauli-twirled: relaxation" in backend.describe()
    bits = play(backend, [program(device, "delay[5us] $0;")], 40_000).bits
    assert_chance(bits, (1 - math.exp(-0.5)) / 2)


@pytest.mark.parametrize("angle", ["pi/4", "1e-6", "1.5708"])
def test_a_gate_that_is_not_clifford_is_refused_and_never_rounded(angle):
    with pytest.raises(InputError, match=r"rz\(.*\) is not a Clifford gate.*dense"):
        simulator(StabilizerBackend, PAIR).footprint(program(PAIR, f"rz({angle}) $0;"))


@pytest.mark.parametrize("protocol", ["direct", "binary"])
@pytest.mark.parametrize("drifts", [[], [{"shape": "step", "size": 0, "site": "Q1"}]])
def test_outcomes_under_uneven_pauli_noise_follow_the_density_matrix(designed, protocol, drifts):
    device = make_device(3, two_qubit_gate="ecr")
    rng = np.random.default_rng(5)
    pairs = {a + b: rng.uniform(0, 0.02) ** 1.2 for a in "IXYZ" for b in "XYZ"}
    noise = {
        "gates": {"ecr": {"pauli": pairs}, "sx": {"stochastic": {"Y": 0.004}}, "rz": 0.002},
        "step": {"Q1": {"pauli": {"X": 0.01, "Z": 0.03}, "depolarizing": 0.01}},
        "t2": {"Q0": "20 us", "Q1": "30 us"},
        "readout": {"Q1": {"one_as_zero": 0.1}},
        "preparation": 0.01,
    }
    loaded = programs(designed(device, protocol=protocol, depths=[1, 8], density=0.5))
    bits = play(
        simulator(StabilizerBackend, device, noise | {"drift": drifts}), loaded, 40_000
    ).bits
    exact = simulator(DenseBackend, device, noise)
    for j, item in enumerate(loaded):
        assert_distribution(bits[:, j], exact.probabilities(item))


def test_binary_rb_on_132_qubits_keeps_its_parity(designed):
    device = make_device(132, grid_edges(11, 12))
    design = designed(device, protocol="binary", depths=[0, 8], circuits=1)
    bits = play(simulator(StabilizerBackend, device), programs(design), 100).bits
    for j, row in enumerate(design.circuits):
        mask = np.array(list(row.mask)) == "1"
        assert (bits[:, j, mask].sum(axis=1) % 2 == row.target.count("1") % 2).all()
        assert len(np.unique(bits[:, j], axis=0)) == 100
