import numpy as np
import pytest
import stim

import drb_ctrl
from drb_adapters.simulators.stabilizer import StabilizerBackend
from drb_ctrl import BackendSettings, Experiment, InputError, Noise
from drb_ctrl.circuits.generate import make_builder
from drb_ctrl.theory import error_weights, success_routes
from drb_ctrl.theory.scrambling import THOROUGH, group_scrambling, scrambling_notice
from tests.support import make_device


def scrambling(device, **settings):
    experiment = make_builder(device, Experiment(depths=[0], force=True, **settings)).experiment
    return group_scrambling(device, experiment, device.qubits, THOROUGH)


@pytest.mark.parametrize(
    ("edges", "settings", "light", "weight", "k_delocal"),
    [
        ("all", {"layers": "two-step", "density": 1}, (0.329, 0.054, 0.0004), 21.5, 6),
        ("ring", {"layers": "colours"}, (0.753, 0.551, 0.223), 5.26, 18),
        ("ring", {"layers": "alternating"}, (0.508, 0.252, 0.043), 7.99, 10),
    ],
)
def test_errors_on_30_qubits_spread_as_in_the_reference(edges, settings, light, weight, k_delocal):
    device = make_device(30, edges, two_qubit_gate="cx")
    chances = error_weights(device, Experiment(**settings), depth=10, shots=200_000)
    for k, expected in zip((3, 5, 10), light, strict=True):
        assert chances[k, :4].sum() == pytest.approx(expected, abs=0.012 * np.sqrt(expected))
    assert chances[10] @ np.arange(31) == pytest.approx(weight, rel=0.005)
    assert scrambling(device, **settings).k_delocal == k_delocal


def test_the_slowest_error_of_a_list_is_found_as_by_an_exact_markov_chain():
    names = {"h": "H", "s": "S", "cx": "CX"}
    layers = [({f"Q{q}": name}, 2) for q in range(5) for name in ("h", "s")]
    layers += [({"Q0-Q1": "cx", "Q2-Q3": "cx"}, 8), ({"Q2-Q1": "cx"}, 8), ({"Q3-Q4": "cx"}, 1)]
    paulis = [stim.PauliString(np.base_repr(k, 4).zfill(5).translate(SPELL)) for k in range(1024)]
    index = {str(pauli)[1:]: k for k, pauli in enumerate(paulis)}
    step = np.zeros((1024, 1024))
    for gates, weight in layers:
        text = "\n".join(
            f"{names[g]} {at.replace('Q', '').replace('-', ' ')}" for at, g in gates.items()
        )
        for k, pauli in enumerate(paulis):
            step[k, index[str(pauli.after(stim.Circuit(text)))[1:]]] += weight / 37
    weights = np.array([pauli.weight for pauli in paulis])
    light, curve = (weights <= 3).astype(float), []
    while not curve or curve[-1] >= 375 / 1023 + 0.05:
        curve.append(light[weights == 1].max())
        light = step @ light
    layer_list = [{"gates": gates, "weight": weight} for gates, weight in layers]
    found = scrambling(make_device(5, two_qubit_gate="cx"), layers="list", layer_list=layer_list)
    assert found.k_delocal == pytest.approx(len(curve) - 1, rel=0.1)
    assert found.k_values()[2, 20:100:20] == pytest.approx(curve[20:100:20], abs=0.03)


SPELL = str.maketrans("0123", "IXYZ")


def test_one_qubit_counts_the_layers_until_the_letter_is_random():
    assert scrambling(make_device(1)).k_delocal == 1
    # Under h and s an X is X, Y or Z with chances (0, ½, ½), (½, ¼, ¼), and then (¼, ⅜, ⅜).
    assert scrambling(make_device(1), one_qubit_gates="h,s").k_delocal == 3


def test_layers_that_never_spread_an_error_have_no_k_delocal():
    assert scrambling(make_device(4), density=0).k_delocal is None


def test_the_warning_starts_where_r_passes_one_over_k_delocal():
    device = make_device(30, "ring")
    experiment = make_builder(device, Experiment(layers="colours")).experiment
    assert scrambling_notice(device, experiment, device.qubits, 1 / 21, 0.0) is None
    assert scrambling_notice(device, experiment, device.qubits, 1 / 16, 0.0)


def test_there_is_no_warning_where_the_likely_bias_is_small_beside_the_interval():
    device = make_device(30, "ring")
    experiment = make_builder(device, Experiment(layers="colours")).experiment
    assert scrambling_notice(device, experiment, device.qubits, 1 / 16, 0.02) is None
    notice = scrambling_notice(device, experiment, device.qubits, 0.4, 0.001)
    assert "may understate" in notice.message


def test_groups_of_one_size_but_another_shape_get_their_own_answer():
    device = make_device(
        10, [(q, q + 1) for q in range(9)] + [(0, 2), (0, 3), (0, 4), (1, 3), (2, 4)]
    )
    experiment = make_builder(
        device, Experiment(qubits=[device.qubits[:5], device.qubits[5:]])
    ).experiment
    found = [
        scrambling_notice(device, experiment, group, 0.013, 0.0) for group in experiment.qubits
    ]
    assert [notice is None for notice in found] == [True, False]


@pytest.mark.parametrize(("step", "is_warned"), [(0.001, False), (0.02, True)])
def test_a_run_carries_the_warning_just_when_its_r_is_too_high(tmp_path, step, is_warned):
    device, experiment = make_device(4), Experiment(depths=[0, 8, 32], circuits=60, seed=1)
    backend = StabilizerBackend(device, BackendSettings(seed=1), noise=Noise(step=step))
    result = drb_ctrl.run(device, tmp_path, experiment, backend=backend, report=False)
    assert ("slow-scrambling" in [notice.code for notice in result.groups[0].warnings]) is is_warned


def test_the_routes_to_success_follow_the_papers_formulas():
    experiment = Experiment(layers="two-step", circuits=150, seed=1)
    routes = success_routes(make_device(3), experiment, Noise(gates={"cz": 0.1}), depth=12)
    assert routes.s1 == pytest.approx((1 - 0.1 * 0.375) ** 12, abs=0.03)
    assert routes.s3 == pytest.approx(1 / 9, abs=0.015)
    assert 0 < routes.s2 < 0.02
    s1, s2, s3, success = routes
    assert success == pytest.approx(s1 + (1 - s1) * s2 + (1 - s1) * (1 - s2) * s3)


def test_under_global_depolarizing_the_routes_sum_to_the_closed_form():
    noise, experiment = Noise(global_depolarizing=0.1), Experiment(circuits=40, seed=2)
    routes = success_routes(make_device(2), experiment, noise, depth=8, shots=2000)
    s1, cancelled = (1 - 0.1 * 15 / 16) ** 8, 0.9**8 + (1 - 0.9**8) / 16
    assert routes.success == pytest.approx(0.25 + 0.75 * 0.9**8, abs=0.006)
    assert routes[:2] == pytest.approx((s1, (cancelled - s1) / (1 - s1)), abs=0.006)


def test_errors_cancel_more_often_on_one_qubit_than_spread_over_all():
    def cancelled(step):
        experiment = Experiment(circuits=30, seed=3)
        return success_routes(make_device(5), experiment, Noise(step=step), depth=10).s2

    assert cancelled({"Q0": 0.1}) > 3 * cancelled(0.02) > 0


def test_the_stochastic_theory_refuses_what_it_does_not_cover():
    with pytest.raises(InputError, match="Clifford layers on one group"):
        success_routes(make_device(2), Experiment(layers="universal"), depth=1)
    with pytest.raises(InputError, match=r"^depth"):
        error_weights(make_device(2), depth=-1)
