"""The error map finds what was planted, and says what it cannot tell."""

import logging
from dataclasses import replace
from itertools import combinations
from threading import Event

import numpy as np
import pytest

import drb_ctrl
from drb_ctrl import Experiment, InputError, Noise
from drb_ctrl.analysis.error_map import sources
from drb_ctrl.core.design import read_design
from drb_ctrl.runs import error_maps
from tests.ctrl.analysis.planted import (
    DEPHASING,
    PAIR_PAULIS,
    SECONDS_A_SHOT,
    SHAPES,
    Planted,
    StimPlayer,
    analysed,
    chip,
    covers,
    edge_entries,
    edge_of,
    qubit_entries,
)
from tests.support import ROOT

LINE = chip(4)


@pytest.fixture(scope="module")
def player(tmp_path_factory):
    experiment = Experiment(depths=[0, 8, 32, 96], circuits=30, seed=1)
    return StimPlayer(drb_ctrl.design(LINE, tmp_path_factory.mktemp("line"), experiment))


def mapped(player, noise, shots=2000, seed=0):
    bits = player.bits(noise, shots, np.random.default_rng(seed))
    return analysed(player.design, bits, timed=False)


def usual(shape="depolarizing", device=LINE):
    return Planted.near_stated(device, shape, np.random.default_rng(3))


@pytest.mark.parametrize("shape", SHAPES)
def test_each_source_gets_the_error_that_was_planted_on_it(player, shape):
    noise = usual(shape).with_error((1, 2), 0.015)
    noise = replace(noise, pulses=noise.pulses | {3: 0.002}, readout=noise.readout | {0: 0.09})
    result = mapped(player, noise)
    for edge, entry in edge_entries(result).items():
        assert entry.error == pytest.approx(noise.error(edge), abs=7e-4)
        assert entry.worse_than_stated or noise.error(edge) < 0.0065
    for qubit, entry in qubit_entries(result, "gate").items():
        width = entry.interval[1] - entry.interval[0]
        assert abs(entry.error - noise.pulses[qubit]) < width < 8e-4
    for qubit, entry in qubit_entries(result, "readout").items():
        assert entry.error == pytest.approx(noise.readout[qubit], abs=3e-3)
        assert entry.worse_than_stated == (qubit == 0)
    assert all(entry.error < 1.5e-4 for entry in qubit_entries(result, "idle").values())
    assert sum(entry.share or 0 for entry in result.error_map.entries) == pytest.approx(1)
    assert result.error_map.warnings == ()
    assert result.error_map.groups[0].agrees_with_r


def test_intervals_hold_and_are_no_wider_than_they_need_be(player):
    rng, held, widths, misses = np.random.default_rng(1), [], [], []
    for shape in list(SHAPES) * 6:
        noise = Planted.near_stated(LINE, shape, rng)
        result = analysed(player.design, player.bits(noise, 200, rng), timed=False)
        for edge, entry in edge_entries(result).items():
            held.append(covers(entry, noise.error(edge)))
            widths.append((entry.interval[1] - entry.interval[0]) / 2)
            misses.append(entry.error - noise.error(edge))
    assert np.mean(held) > 0.87
    assert np.mean(widths) / 1.96 == pytest.approx(np.sqrt(np.mean(np.square(misses))), rel=0.3)
    assert abs(np.mean(misses)) < 3e-4


def test_the_paulis_that_dominate_are_named_and_those_that_trade_off_stay_together(player):
    noise = usual()
    only_xi = 0.01 * (np.array(PAIR_PAULIS) == "XI")
    edges = noise.edges | {(0, 1): 0.01 * SHAPES["dephasing"](None), (2, 3): only_xi}
    found = edge_entries(mapped(player, replace(noise, edges=edges), shots=4000))
    assert found[0, 1].paulis == pytest.approx(DEPHASING, abs=0.06)
    assert found[1, 2].paulis == {}
    name, share = next(iter(found[2, 3].paulis.items()))
    assert "XI" in name.split("+")
    assert share > 0.8


def test_a_failed_reset_is_told_from_readout_only_where_the_circuits_can(player, designed):
    noise = replace(usual(), preparation={2: 0.05})
    result = mapped(player, noise)
    assert qubit_entries(result, "preparation").keys() == {2}
    assert qubit_entries(result, "preparation")[2].error == pytest.approx(0.05, abs=0.004)
    mirror = StimPlayer(designed(LINE, protocol="mirror", depths=[0, 8, 32], circuits=12))
    together = qubit_entries(mapped(mirror, noise), "readout")[2]
    assert [source.kind for source in together.includes] == ["preparation"]
    assert together.error == pytest.approx(0.05 * 0.99 + 0.01 * 0.95, abs=0.005)


def test_sources_that_always_act_together_are_reported_as_one(designed):
    # Q1 plays one pulse and waits for two more in every layer, and in nothing else.
    device = chip(2, durations={"sx": {"Q0": "96 ns", "Q1": "32 ns"}})
    layers = [{"gates": {"Q0": "sx", "Q1": "sx"}}]
    design = designed(
        device, layers="list", layer_list=layers, force=True, depths=[0, 2000], circuits=30
    )
    noise = replace(usual(device=device), pulses={0: 2e-4, 1: 2e-4})
    result = mapped(StimPlayer(design), noise)
    pulses = qubit_entries(result, "gate")[1]
    assert [source.name for source in pulses.includes] == ["idling of Q1"]
    assert pulses.error == pytest.approx(2e-4, rel=0.1)
    assert 1 not in qubit_entries(result, "idle")


@pytest.mark.parametrize("line", ["DEPOLARIZE1(0.005) 2", "Z_ERROR(0.005) 2"])
def test_a_gate_that_harms_its_neighbour_is_named_with_it(player, line):
    noise = replace(usual(), crosstalk={(0, 1): line})
    result = mapped(player, noise, shots=500)
    (found,) = (entry for entry in result.error_map.entries if entry.kind == "crosstalk")
    assert (edge_of(found), found.victim) == ((0, 1), "Q2")
    assert found.error == pytest.approx(0.005, rel=0.25)
    assert "cz on Q0-Q1 to Q2" in result.error_map.warnings[0].message


def test_a_coherent_error_that_builds_up_in_repeated_gates_is_not_charged_to_each_play(tmp_path):
    # Two rotations with an infidelity of 0.01 each make one of 0.04, which is 0.02 more than both.
    noise = Noise(gates={"cz": {"rotation": {"ZZ": 2 * np.arcsin(0.1)}}}, readout=0.01)
    experiment = Experiment(depths=[0, 8, 24], circuits=100, seed=1)
    settings = {"backend": "dense", "noise": noise, "shots": 300, "report": False}
    result = drb_ctrl.run(chip(2), tmp_path / "run", experiment, **settings)
    assert edge_entries(result)[0, 1].error == pytest.approx(0.01, rel=0.25)
    (found,) = (entry for entry in result.error_map.entries if entry.kind == "build-up")
    assert found.error == pytest.approx(0.02, rel=0.3)
    assert "map-build-up" in [notice.code for notice in result.error_map.warnings]


def test_errors_that_no_gate_explains_are_said_to_remain(player):
    rng = np.random.default_rng(0)
    bits = player.bits(usual(), 1000, rng)
    depths = np.array([row.depth for row in player.design.circuits])
    scrambled = rng.random(bits.shape[:2]) > 0.997**depths
    bits[scrambled] = rng.integers(2, size=(scrambled.sum(), 4))
    error_map = analysed(player.design, bits, timed=False).error_map
    (found,) = (entry for entry in error_map.entries if entry.kind == "unexplained")
    assert found.error == pytest.approx(0.003, rel=0.25)
    assert [notice.code for notice in error_map.warnings] == ["map-incomplete"]


def test_circuits_that_scatter_about_the_model_show_in_its_misfit(player):
    rng = np.random.default_rng(0)
    noise = usual()
    bits = player.bits(noise, 1000, rng)
    assert analysed(player.design, bits).error_map.groups[0].misfit == pytest.approx(1, abs=0.4)
    bits[:, ::2] = player.bits(noise.with_error((1, 2), 0.02), 1000, rng)[:, ::2]
    assert "scatter" in analysed(player.design, bits).error_map.warnings[-1].message


@pytest.mark.parametrize("name", ["cz on Q1-Q2", "readout of Q3"])
def test_the_source_that_moves_is_named_with_the_time(player, name):
    rng, noise = np.random.default_rng(0), usual()
    later = noise.with_error((1, 2), 2 * noise.error((1, 2)))
    if name.startswith("readout"):
        later = replace(noise, readout=noise.readout | {3: 0.03})
    bits = np.concatenate([player.bits(noise, 300, rng), player.bits(later, 700, rng)])
    result = analysed(player.design, bits)
    (group,) = result.groups
    (site,) = group.drift.sites
    assert site.name == name
    assert site.time_s == pytest.approx(300 * 120 * SECONDS_A_SHOT, rel=0.2)
    assert site.after / site.before == pytest.approx(3 if "readout" in name else 2, rel=0.35)
    assert [notice.code for notice in group.warnings].count("drift") == 1
    assert "map-unsteady" in [notice.code for notice in result.error_map.warnings]


def test_no_source_is_blamed_when_all_move_alike_or_none_does(player):
    rng, noise = np.random.default_rng(0), usual()
    doubled = replace(
        noise,
        edges={edge: 2 * chances for edge, chances in noise.edges.items()},
        pulses={qubit: 2 * error for qubit, error in noise.pulses.items()},
    )
    first = player.bits(noise, 300, rng)
    drift = analysed(player.design, np.concatenate([first, player.bits(doubled, 300, rng)]))
    assert drift.groups[0].drift.detected
    assert drift.groups[0].drift.sites == ()
    steady = analysed(player.design, first).groups[0].drift
    assert (steady.detected, steady.sites, steady.tests[-1].name) == (False, (), "site")


@pytest.mark.parametrize(
    ("device", "settings", "shots"),
    [
        (chip(17), {"depths": [0, 12], "circuits": 16}, 2000),
        (chip(20), {"protocol": "mirror", "depths": [0, 8, 24], "circuits": 12}, 1000),
        (chip(2), {"protocol": "clifford", "depths": [0, 8, 30], "interleave": "cz"}, 1000),
        (chip(4), {"qubits": ["Q0,Q1", "Q2,Q3"], "depths": [0, 60], "crosstalk": True}, 1000),
        (chip(3, two_qubit_gate="ecr", directed=True, errors=None), {"depths": [0, 60]}, 1000),
        (
            chip(3, two_qubit_gate="iswap", errors=None),
            {"protocol": "mirror", "depths": [0, 40]},
            1000,
        ),
    ],
    ids=["hashed", "windows", "clifford", "groups", "ecr", "iswap"],
)
def test_the_bad_edge_is_found_at_any_size_and_under_every_protocol(
    designed, device, settings, shots
):
    noise = usual("random Pauli", device).with_error((0, 1), 0.03)
    design = designed(device, **({"circuits": 30} | settings))
    found = edge_entries(mapped(StimPlayer(design), noise, shots))
    assert found[0, 1].error == pytest.approx(0.03, rel=0.15)
    others = [entry.error - noise.error(edge) for edge, entry in found.items() if edge != (0, 1)]
    assert np.all(np.abs(others) < 0.003)


def test_a_gate_that_fails_in_a_way_of_its_own_is_not_bent_to_the_others_shape(designed):
    device = chip(7)
    player, rng = (
        StimPlayer(designed(device, depths=[0, 40], circuits=40)),
        np.random.default_rng(0),
    )
    noise = usual(device=device)
    noise = replace(noise, edges=noise.edges | {(2, 3): 0.015 * SHAPES["dephasing"](rng)})
    found = [edge_entries(mapped(player, noise, 300, seed))[2, 3].error for seed in range(6)]
    assert np.mean(found) == pytest.approx(0.015, rel=0.08)


def test_with_very_many_gates_each_has_fewer_rates_and_past_a_limit_none():
    ions = sources.FaultModel(chip(56, "all"), [[f"Q{k}" for k in range(56)]])
    assert not ions.has_every_pauli
    pairs = {source.qubits for source in ions.sources if source.kind == "pair"}
    assert pairs == set(combinations(range(56), 2))
    with pytest.raises(InputError, match="limit is 7,000"):
        sources.FaultModel(chip(90, "all"), [[f"Q{k}" for k in range(90)]])


def test_idling_has_the_error_that_t1_and_t2_imply(tmp_path):
    device = chip(3, durations={"cz": "400 ns"})
    noise = Noise(t1={"Q2": "40 us"}, t2={"Q2": "20 us"}, twirl=True)
    experiment = Experiment(depths=[0, 30, 90], seed=1)
    result = drb_ctrl.run(
        device, tmp_path / "run", experiment, noise=noise, shots=400, report=False
    )
    idle = qubit_entries(result, "idle")[2]
    assert idle.error / idle.seconds_per_layer == pytest.approx(1 / 160e-6 + 1 / 40e-6, rel=0.12)
    assert next(iter(idle.paulis)) == "Z"
    assert drb_ctrl.analyze(tmp_path / "run").error_map == result.error_map
    assert drb_ctrl.load(drb_ctrl.Result, tmp_path / "run/result.json") == result


def test_counts_from_elsewhere_and_version_1_folders_get_a_map(player):
    noise = usual().with_error((2, 3), 0.02)
    bits = player.bits(noise, 300, np.random.default_rng(0))
    counts = []
    for own in bits.swapaxes(0, 1):
        rows, numbers = np.unique(own, axis=0, return_counts=True)
        names = ("".join(map(str, row)) for row in rows)
        counts.append(dict(zip(names, numbers.tolist(), strict=True)))
    result = drb_ctrl.analyze(player.design.folder, counts=counts, bit_order="left")
    assert result.error_map.entries[0].name == "cz on Q2-Q3"
    assert (
        drb_ctrl.analyze(player.design.folder, counts=counts, bit_order="right").error_map is None
    )
    old = drb_ctrl.analyze(ROOT / "tests/formats/v1/run")
    assert qubit_entries(old, "readout").keys() == {int(q[1:]) for q in old.groups[0].qubits}


@pytest.mark.parametrize("shots", [1, 3000])
def test_a_perfect_device_and_a_dead_one_give_finite_numbers(designed, shots):
    design = designed(chip(3), depths=[0, 4, 16], circuits=3)
    perfect = np.tile(design.targets, (shots, 1, 1))
    result = analysed(design, perfect)
    assert all(entry.interval[0] == 0 < entry.interval[1] for entry in result.error_map.entries)
    dead = analysed(design, np.random.default_rng(0).integers(2, size=perfect.shape, dtype="u1"))
    assert all(covers(entry, entry.error) for entry in dead.error_map.entries)


def test_a_handful_of_counts_gives_a_map_that_claims_nothing():
    counts = {"d0000_000": {"001": 9, "011": 2}, "d0002_000": {"001": 5}}
    result = drb_ctrl.analyze(ROOT / "tests/formats/v1/design", counts=counts, bit_order="left")
    assert all(entry.interval[1] > 0.05 for entry in result.error_map.entries)


def test_a_missing_program_costs_only_the_map(designed, caplog):
    design = designed(chip(2))
    (design.folder / "qasm/d0002_000.qasm").unlink()
    result = analysed(design, np.tile(design.targets, (5, 1, 1)), error_map=None)
    assert (result.error_map, result.shots) == (None, 30)
    assert "d0002_000.qasm" in caplog.text


def test_the_plan_says_how_sharp_the_map_will_be(player):
    plan = drb_ctrl.plan(LINE, player.design.experiment, precision="3%")
    stated = replace(usual(), edges=dict.fromkeys(usual().edges, np.full(15, 0.005 / 15)))
    entries = edge_entries(mapped(player, stated, plan.cost.shots)).values()
    widths = [(entry.interval[1] - entry.error) / 0.005 for entry in entries]
    assert plan.error_map.precision == pytest.approx(np.median(widths), rel=0.25)


def test_a_slow_map_is_made_only_on_request_and_a_cancel_costs_no_result(
    player, monkeypatch, caplog
):
    bits = player.bits(usual(), 5, np.random.default_rng(0))
    assert analysed(player.design, bits, error_map=False).error_map is None
    monkeypatch.setattr(error_maps, "QUICK_SECONDS", 0.0)
    with caplog.at_level(logging.INFO):
        assert analysed(player.design, bits, error_map=None).error_map is None
    assert "`error_map=True`" in caplog.text
    result = analysed(player.design, bits, error_map=True)
    assert result.error_map is not None
    (cancel := Event()).set()
    design = read_design(ROOT / "tests/formats/v1/run")
    assert error_maps.add_error_map(design, result, True, cancel=cancel) is result


@pytest.mark.parametrize(
    ("settings", "reason"),
    [({"protocol": "binary"}, "no whole target"), ({"layers": "universal"}, "no Clifford")],
)
def test_circuits_that_can_have_no_map_say_why_when_one_is_asked_for(
    designed, caplog, settings, reason
):
    design = designed(chip(2), **settings)
    assert analysed(design, np.tile(design.targets, (5, 1, 1))).error_map is None
    assert reason in caplog.text
