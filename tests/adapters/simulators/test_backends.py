"""What the stabilizer and the dense backend both promise, against closed forms."""

import math
from threading import Event

import numpy as np
import pytest

from drb_adapters.backend import BackendSettings
from drb_schemas.errors import InputError
from tests.adapters.simulators.support import (
    BOTH,
    assert_chance,
    assert_distribution,
    play,
    program,
    programs,
    simulator,
    successes,
)
from tests.support import make_device

pytestmark = pytest.mark.parametrize("kind", BOTH)

SHOTS = 40_000
PAIR = make_device(2)


def ones(kind, noise, body="", device=PAIR, measured=(0, 1)):
    loaded = [program(device, body, measured)]
    return play(simulator(kind, device, noise), loaded, SHOTS).bits[:, 0]


@pytest.mark.parametrize(
    ("singles", "pair"),
    [
        (["rz", "sx", "x"], "cz"),
        (["h", "s"], "cx"),
        (["rz", "sx"], "ecr"),
        (["sx", "sy"], "rxx"),
        (["r", "rz"], "iswap"),
        ("clifford", "rzz"),
    ],
)
def test_without_noise_every_circuit_gives_its_target(kind, designed, singles, pair):
    device = make_device(
        ["Q5", "Q2", "Q11"], one_qubit_gates=singles, two_qubit_gate=pair, directed=True
    )
    design = designed(device)
    assert successes(design, play(simulator(kind, device), programs(design), 20).bits).all()


def test_a_plain_rate_is_entanglement_infidelity(kind):
    assert_chance(ones(kind, {"gates": {"x": 0.3}}, "x $0;"), [1 - 0.3 * 2 / 3, 0])
    wrong = 0.3 * 4 / 15
    assert_distribution(ones(kind, {"gates": {"cz": 0.3}}, "cz $0, $1;"), [0.76, *[wrong] * 3])


def test_a_rate_of_one_is_always_an_error(kind):
    assert_chance(ones(kind, {"gates": {"x": 1}}, "x $0;"), [1 / 3, 0])
    assert_chance(ones(kind, {"gates": {"cz": 1}}, "cz $0, $1;"), [8 / 15] * 2)
    sure = {"gates": {"cz": {"pauli": {"XI": 0.1, "XZ": 0.2, "YI": 0.7}}}}
    assert_chance(ones(kind, sure, "cz $0, $1;"), [1, 0])


def test_step_noise_follows_each_barrier_on_idle_qubits_too(kind):
    bits = ones(kind, {"step": {"default": 0.09, "Q1": 0.03}}, "barrier $0, $1;" * 3)
    assert_chance(bits, [(1 - 0.88**3) / 2, (1 - 0.96**3) / 2])


@pytest.mark.parametrize("operands", ["$0, $1", "$1, $0"])
def test_pauli_letters_follow_the_edge_as_the_file_names_it(kind, operands):
    noise = {"gates": {"cz": {"Q1-Q0": {"pauli": {"XI": 0.2, "ZY": 0.1}}}}}
    assert_distribution(ones(kind, noise, f"cz {operands};"), [0.7, 0.2, 0.1, 0])


def test_readout_errs_each_way_at_its_own_rate(kind):
    noise = {"readout": {"zero_as_one": 0.02, "one_as_zero": 0.2}}
    assert_chance(ones(kind, noise, "x $0;"), [0.8, 0.02])
    assert_chance(ones(kind, {"readout": {"Q0": 0.1}}, "x $0;", measured=(1, 0)), [0, 0.9])


def test_a_preparation_error_comes_before_the_gates(kind):
    bits = ones(
        kind, {"preparation": {"Q0": 0.1}}, "cx $0, $1;", make_device(2, two_qubit_gate="cx")
    )
    assert_distribution(bits, [0.9, 0, 0, 0.1])


def test_crosstalk_hits_a_bystander_only_from_the_named_gate(kind):
    device = make_device(4)
    entry = {"gate": "cz", "site": "Q0-Q1", "qubits": ["Q3"], "error": {"pauli": {"X": 0.25}}}
    noise = {"crosstalk": [entry]}
    assert_chance(ones(kind, noise, "cz $1, $0;", device, (2, 3)), [0, 0.25])
    assert_chance(ones(kind, noise, "cz $1, $2;", device, (2, 3)), [0, 0])


def test_crosstalk_on_a_pair_is_felt_when_the_program_holds_only_one_of_them(kind):
    noise = {"crosstalk": [{"gate": "x", "qubits": ["Q0", "Q1"], "error": {"pauli": {"XX": 0.25}}}]}
    assert_chance(ones(kind, noise, "x $0;", measured=(0,)), [0.75])


def test_a_ramsey_experiment_decays_with_t2(kind):
    device = make_device(2, durations={"sx": "1 us"})
    bits = ones(kind, {"t2": "10 us"}, "sx $0; delay[4us] $0; sx $0;", device)
    assert_chance(bits, [(1 + math.exp(-0.5)) / 2, 0])


def test_a_qubit_dephases_while_it_waits_at_a_barrier(kind):
    body = "sx $0; delay[5us] $1; barrier $0, $1; sx $0;"
    assert_chance(ones(kind, {"t2": "10 us"}, body), [(1 + math.exp(-0.5)) / 2, 0])


def test_a_gate_with_a_rate_does_not_relax_as_well(kind):
    device = make_device(2, durations={"sx": "5 us"})
    bits = ones(kind, {"t2": "10 us", "gates": {"sx": 0}}, "sx $0; sx $0;", device)
    assert_chance(bits, [1, 0])


def test_global_depolarizing_in_the_core_gives_the_closed_form(kind, designed):
    design = designed(make_device(3), depths=[0, 1, 7, 30])
    backend = simulator(kind, design.device, {"global_depolarizing": 0.04, "scope": "core"})
    depths = np.array([row.depth for row in design.circuits])
    hits = successes(design, play(backend, programs(design), SHOTS).bits)
    assert_chance(hits, 1 / 8 + 7 / 8 * 0.96**depths)


def test_scope_core_spares_what_is_outside_the_barriers_but_not_the_readout(kind):
    noise = {"gates": {"x": {"pauli": {"X": 0.1}}}, "readout": {"Q1": 0.2}, "scope": "core"}
    body = "x $0; barrier $0, $1; x $0; barrier $0, $1; x $0;"
    assert_chance(ones(kind, noise, body), [0.9, 0.2])


def test_split_steps_end_a_step_after_each_round_of_gates(kind):
    noise = {"step": {"Q2": {"pauli": {"X": 0.1}}}, "split_steps": True}
    # Three rounds, an empty step, and then one round.
    body = "x $0; x $0; x $1; cz $0, $1; x $1; barrier $0, $1, $2; barrier $0, $1, $2; x $0; x $1;"
    assert_chance(ones(kind, noise, body, make_device(3), (2,)), [(1 - 0.8**5) / 2])


def test_with_no_noise_file_the_devices_rates_are_used_and_named(kind):
    device = make_device(2, errors={"gates": {"x": 0.15}, "readout": {"Q1": 0.05}})
    assert_chance(ones(kind, None, "x $0;", device), [0.9, 0.05])
    assert "device's own error rates" in simulator(kind, device).describe()
    assert "no noise" in simulator(kind, PAIR).describe()


def test_a_noise_file_replaces_the_devices_rates(kind, tmp_path):
    (tmp_path / "noise.yaml").write_text("readout: {Q0: 100%}")
    device = make_device(2, errors={"readout": 0.5})
    backend = kind(device, BackendSettings(noise=tmp_path / "noise.yaml"))
    assert (play(backend, [program(device, "", (0, 1))], 50).bits == [1, 0]).all()
    assert "noise.yaml" in backend.describe()


def test_the_clock_advances_by_each_shots_length(kind):
    durations = {"x": "1 ms", "cz": "4 ms", "measure": "10 ms", "reset": "100 ms"}
    device = make_device(2, durations=durations)
    backend = simulator(kind, device)
    bodies = ["x $0; x $1;", "x $0; x $0; rz(pi) $0; cz $0, $1; delay[3ms] $1;"]
    start = backend.now()
    times = play(backend, [program(device, body, (0, 1)) for body in bodies], 2).times
    np.testing.assert_allclose(times - start, [[0.111, 0.230], [0.341, 0.460]], atol=1e-6)
    backend.wait(3600)
    assert backend.now() - start == pytest.approx(3600.46, abs=1e-6)


def test_the_bits_depend_on_the_seed_and_not_on_the_size_of_the_calls(kind, designed):
    design = designed(make_device(3), circuits=1)
    drifts = [
        {"shape": "telegraph", "size": 2, "period": "50 ms", "source": "gates"},
        {"shape": "sine", "size": 0.3, "period": "1 s"},
    ]
    noise = {"gates": {"sx": 0.01}, "step": 0.01, "readout": 0.02, "global_depolarizing": 0.01}

    def bits(seed, sizes, drift):
        backend = simulator(kind, design.device, noise | {"drift": drift}, seed)
        loaded = programs(design)
        return np.concatenate([play(backend, loaded, size).bits for size in sizes])

    for drift in ([], drifts):
        whole = bits(1, [1500], drift)
        assert np.array_equal(whole, bits(1, [1, 700, 2, 797], drift))
        assert not np.array_equal(whole, bits(2, [1500], drift))


def test_equal_programs_and_later_calls_get_independent_shots(kind):
    backend = simulator(kind, PAIR)
    loaded = [program(PAIR, "sx $0;"), program(PAIR, "sx $0;")]
    first, second = (play(backend, loaded, 32_768).bits[..., 0] for _ in range(2))
    assert_distribution(np.hstack([first, second]), [1 / 16] * 16)


def test_a_cancelled_run_returns_no_part_of_a_repetition(kind):
    backend, cancelled = simulator(kind, PAIR), Event()
    backend.load([program(PAIR)])
    cancelled.set()
    assert backend.run(10, cancelled).bits.shape == (0, 1, 1)


def test_an_unknown_option_is_refused(kind):
    with pytest.raises(InputError, match='no option "twirl"'):
        kind(PAIR, BackendSettings(options={"twirl": "true"}))
