"""Sampled layers have the stated distribution."""

import re
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from drb_ctrl.circuits.generate import make_builder
from drb_ctrl.core.ops import ANGLE_UNIT, LAYER, PAIR, RZ, STEP
from drb_schemas.base import parse
from drb_schemas.errors import InputError
from drb_schemas.experiment import Experiment
from tests.support import grid_edges, make_device, steps

EXCLUSIVE = [[["Q0", "Q1"], ["Q2", "Q3"]], [["Q1", "Q2"], ["Q4", "Q5"]]]


def sample(device, depth, **settings):
    experiment = parse(Experiment, {"depths": [0], "force": True} | settings, "test")
    ops = make_builder(device, experiment).protocols[0].core(depth, np.random.default_rng(3))
    return np.split(ops, np.flatnonzero(ops[:, 0] == LAYER) + 1)[:-1]


def pairs(layer):
    return frozenset((a, b) for code, a, b in layer.tolist() if code == PAIR)


def assert_distributed(observed, expected):
    counts = Counter(observed)
    assert counts.keys() <= expected.keys()
    means = [float(chance) * counts.total() for chance in expected.values()]
    assert stats.chisquare([counts[key] for key in expected], means).pvalue > 0.001


def exact_edge_grab(edges, mean):
    """The paper's algorithm, by enumeration."""

    def candidates(remaining):
        if not remaining:
            yield frozenset(), Fraction(1)
        for edge in remaining:
            for rest, chance in candidates([e for e in remaining if not set(e) & set(edge)]):
                yield rest | {edge}, chance / len(remaining)

    accepted = [(found, chance) for found, chance in candidates(edges) if len(found) >= mean]
    layers = Counter()
    for found, chance in accepted:
        outcomes = {frozenset(): chance / sum(c for _, c in accepted)}
        for edge in found:
            keep = mean / len(found)
            outcomes = {
                layer | extra: weight * odds
                for layer, weight in outcomes.items()
                for extra, odds in ((frozenset([edge]), keep), (frozenset(), 1 - keep))
            }
        layers.update(outcomes)
    return +layers


@pytest.mark.parametrize("layers", ["edge-grab", "two-step", "universal"])
@pytest.mark.parametrize("density", [Fraction(1, 4), Fraction(3, 4)])
def test_two_qubit_gates_follow_the_papers_edge_grab(layers, density):
    edges = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (1, 4)]
    drawn = sample(make_device(6, edges), 4000, layers=layers, density=float(density))
    assert_distributed(map(pairs, drawn), exact_edge_grab(edges, 3 * density))


def test_an_undirected_cnot_points_either_way_equally():
    drawn = sample(make_device(2, two_qubit_gate="cx"), 2000, density=1)
    assert_distributed(map(pairs, drawn), {frozenset([(0, 1)]): 0.5, frozenset([(1, 0)]): 0.5})


@pytest.mark.parametrize("settings", [{}, {"protocol": "clifford"}])
def test_one_qubit_gates_are_uniform_over_the_24_cliffords(settings):
    drawn = sample(make_device(1), 2400, **settings)
    codes = [layer[0, 0] if len(layer) > 1 else 0 for layer in drawn]
    assert_distributed(codes, dict.fromkeys(range(24), 1 / 24))


def test_a_chosen_one_qubit_set_is_played_as_named_and_uniformly(designed):
    names = ["sx", "rz(pi/2)", "x"]
    design = designed(make_device(1), depths=[900], circuits=1, one_qubit_gates=names)
    played = [step[0][0] for step in steps(design.qasm(design.circuits[0]))[1:-1]]
    assert_distributed(played, dict.fromkeys(names, 1 / 3))


@pytest.mark.parametrize("typed", ["r(pi/2,0), r(pi/2,pi/2)", ["r(pi/2", "0)", "r(pi/2,pi/2)"]])
def test_a_comma_between_a_gates_angles_does_not_split_the_gate(typed):
    drawn = sample(make_device(1, one_qubit_gates=["r"]), 50, one_qubit_gates=typed)
    assert len({layer[0, 0] for layer in drawn}) == 2


def test_universal_layers_are_half_z_rotations_by_uniform_angles():
    rows = np.array([layer[0] for layer in sample(make_device(1), 2000, layers="universal")])
    assert_distributed(rows[:, 0] == RZ, {True: 0.5, False: 0.5})
    angles = rows[rows[:, 0] == RZ, 2] * ANGLE_UNIT
    assert stats.kstest(angles, stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 0.001


@pytest.mark.parametrize("layers", ["two-step", "colours", "alternating"])
def test_two_step_layers_put_a_clifford_on_every_qubit_first(layers):
    for layer in sample(make_device(4), 20, layers=layers):
        assert layer[:4, 1].tolist() == [0, 1, 2, 3]
        assert (layer[:4, 0] < 24).all()
        assert layer[4:, 0].tolist() == [STEP, *[PAIR] * (len(layer) - 6), LAYER]


def test_a_rings_two_colours_come_at_random_or_in_turn():
    even, odd = frozenset([(0, 1), (2, 3), (4, 5)]), frozenset([(1, 2), (3, 4), (5, 0)])
    drawn = list(map(pairs, sample(make_device(6, "ring"), 2000, layers="colours")))
    successive = {(first, second): 0.25 for first in (even, odd) for second in (even, odd)}
    assert_distributed(zip(drawn[::2], drawn[1::2], strict=True), successive)
    turns = list(map(pairs, sample(make_device(6, "ring"), 6, layers="alternating")))
    assert turns in ([even, odd] * 3, [odd, even] * 3)


def test_a_density_thins_the_colours():
    drawn = sample(make_device(9, grid_edges(3, 3)), 4000, layers="colours", density=0.3)
    assert np.mean([2 * len(pairs(layer)) / 9 for layer in drawn]) == pytest.approx(0.3, abs=0.012)


def test_listed_layers_come_by_weight(designed):
    listed = [
        {"gates": {"Q0": "sx", "Q1": "rz(pi/2)"}, "weight": 3},
        {"gates": {"Q1": "SX", "q0": "rz(pi/2)"}, "weight": 2},
        {"gates": {"Q1-Q0": "cz"}, "weight": 2},
        {"gates": {}},
    ]
    design = designed(make_device(2), layers="list", layer_list=listed, depths=[1600], circuits=1)
    played = [step[0] for step in steps(design.qasm(design.circuits[0]))[1:-1]]
    firsts = [("sx", (0,)), ("sx", (1,)), ("cz", (0, 1)), ("delay[32ns]", (0,))]
    assert_distributed(played, dict(zip(firsts, np.array([3, 2, 2, 1]) / 8, strict=True)))


@pytest.mark.parametrize(
    ("gates", "message"),
    [
        ({"Q0-Q1": "cx", "Q1": "x"}, 'layer_list[0].gates: "Q1" has two gates'),
        ({"Q1-Q0": "cx"}, 'gates.Q1-Q0: the device has no "cx" there, in that direction'),
        ({"Q0-Q2": "cx"}, '"Q0-Q2" is not an edge'),
        ({"Q0": "rz"}, "needs an angle"),
        ({"Q0": "rx(0.1)"}, "neither native nor a Clifford"),
        ({"Q5": "x"}, "not within one of the groups"),
        ({"Q0-Q1": "cx", "Q2-Q3": "cx"}, "Q0-Q1 and Q2-Q3 may not run together"),
    ],
)
def test_a_layer_that_the_device_cannot_play_is_refused(gates, message):
    device = make_device(6, two_qubit_gate="cx", directed=True, exclusive_edges=EXCLUSIVE)
    with pytest.raises(InputError, match=re.escape(message)):
        sample(device, 1, qubits="Q0,Q1,Q2,Q3", layers="list", layer_list=[{"gates": gates}])


@pytest.mark.parametrize(
    "settings",
    [{"layers": name} for name in ("edge-grab", "two-step", "colours", "alternating", "routed")]
    + [{"protocol": name} for name in ("clifford", "binary", "mirror")],
    ids=str,
)
def test_exclusive_edges_never_share_a_step_anywhere_in_a_program(designed, settings):
    design = designed(
        make_device(6, exclusive_edges=EXCLUSIVE), depths=[16], circuits=6, **settings
    )
    used = [
        {tuple(sorted(qubits)) for _, qubits in step if len(qubits) == 2}
        for row in design.circuits
        for step in steps(design.qasm(row))
    ]
    assert not any(step >= {(0, 1), (2, 3)} or step >= {(1, 2), (4, 5)} for step in used)
    assert len(set().union(*used)) == 5


def test_groups_with_mutually_exclusive_edges_are_refused(designed):
    with pytest.raises(InputError, match="Q0-Q1 and Q2-Q3 may not run together"):
        designed(make_device(6, exclusive_edges=EXCLUSIVE), qubits=["Q0,Q1", "Q2,Q3"])


def test_a_star_gets_half_its_highest_density_by_default_and_refuses_more(designed):
    star = make_device(10, [(0, k) for k in range(1, 10)])
    assert designed(star).experiment.density == 0.1
    with pytest.raises(InputError, match="do not form a 2-design"):
        designed(star, density=0.2)
    assert designed(star, density=0.2, force=True).experiment.density == 0.2
    with pytest.raises(InputError, match=r"The highest is 0\.2\."):
        designed(star, density=0.25)


def test_a_density_that_edge_grab_would_almost_never_draw_is_refused(designed):
    with pytest.raises(InputError, match=r"The highest is 0\.9"):
        designed(make_device(200), protocol="binary", density=1)
