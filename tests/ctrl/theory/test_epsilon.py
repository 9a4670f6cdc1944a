import numpy as np
import pytest
from qiskit.quantum_info import Operator, process_fidelity
from scipy.linalg import expm

from drb_ctrl import Experiment, InputError, Noise
from drb_ctrl.theory import layer_infidelities
from tests.support import make_device, steps


def epsilon(device, noise, sampler=None, **settings):
    found = layer_infidelities(device, Experiment(**settings), Noise(**noise), sampler=sampler)
    return found[0] if len(found) == 1 else found


@pytest.mark.parametrize("size", [1, 2, 14])
def test_local_depolarizing_gives_the_closed_form(size):
    assert epsilon(make_device(size, "all"), {"step": 0.001}) == pytest.approx(1 - 0.999**size)


@pytest.mark.parametrize("size", [2, 3])
def test_global_depolarizing_gives_the_closed_form(size):
    found = epsilon(make_device(size), {"global_depolarizing": 0.2})
    assert found == pytest.approx(0.2 * (1 - 4.0**-size))


def test_no_noise_gives_exactly_zero():
    assert layer_infidelities(make_device(2)) == (0.0,)


def test_edges_count_as_often_as_edge_grab_picks_them():
    # On a line of four, the outer edges are candidates together two times in three.
    noise = {"gates": {"cz": {"Q0-Q1": 1e-4, "Q1-Q2": 5e-4, "Q2-Q3": 0}}}
    expected = 0.5 * (1e-4 / 3 + 5e-4 / 3)
    assert epsilon(make_device(4), noise) == pytest.approx(expected, rel=0.01)


def test_a_list_is_summed_exactly():
    layers = [{"gates": {"Q0-Q1": "cz", "Q2": "sx"}, "weight": 3}, {"gates": {"Q1": "x"}}]
    noise = {"gates": {"cz": 0.1, "sx": 0.02, "x": 0.04}}
    found = epsilon(make_device(3), noise, layers="list", layer_list=layers)
    assert found == pytest.approx(0.75 * (1 - 0.9 * 0.98) + 0.25 * 0.04)


@pytest.mark.parametrize(
    "settings",
    [
        {"layers": "two-step"},
        {"layers": "alternating"},
        {"layers": "routed"},
        {"layers": "universal", "qubits": "Q0,Q1"},
        {"protocol": "mirror"},
        {"protocol": "clifford", "qubits": [["Q0", "Q1"], ["Q2"]]},
    ],
)
def test_it_matches_a_count_of_the_gates_in_the_written_programs(designed, settings):
    device, rates = make_device(3), {"cz": 3e-4, "sx": 1e-4, "x": 2e-4}
    depth = 200 if settings.get("protocol") == "clifford" else 1000
    design = designed(device, depths=[depth], circuits=6, **settings)
    first = {device.hardware[label] for label in design.experiment.qubits[0]}
    total = 0.0
    for path in (design.folder / "qasm").iterdir():
        for step in steps(path.read_text())[1:-1]:
            total += 2e-5 * len(first)
            total += sum(rates.get(call, 0) for call, qubits in step if first.issuperset(qubits))
    found = layer_infidelities(device, design.experiment, Noise(gates=rates, step=2e-5))
    assert found[0] == pytest.approx(total / (6 * depth), rel=0.03)


def test_a_group_idles_while_a_simultaneous_one_has_its_slow_gate():
    device = make_device(3, durations={"cz": "1 us", "sx": "40 ns", "x": "40 ns"})
    _, alone = epsilon(device, {"t2": "1 ms"}, qubits=[["Q0", "Q1"], ["Q2"]], density=0.5)
    assert alone == pytest.approx((1e-6 + 40e-9) / 2 / (2 * 1e-3), rel=0.02)


def test_crosstalk_counts_for_the_group_that_suffers_it():
    error = {"pauli": {"ZI": 0.01, "ZX": 0.002}}
    noise = {"crosstalk": [{"gate": "cz", "qubits": ["Q2", "Q3"], "error": error}]}
    found = epsilon(make_device(4), noise, qubits=[["Q0", "Q1"], ["Q2"], ["Q3"]])
    assert found == pytest.approx((0, 0.25 * 0.012, 0.25 * 0.002), rel=0.05)


def test_coherent_errors_of_one_layer_add_as_amplitudes():
    layers = {"layers": "list", "layer_list": [{"gates": {"Q0-Q1": "cz", "Q2": "sx"}}]}
    noise = {
        "gates": {"cz": {"rotation": {"ZI": 0.02}}, "sx": {"rotation": {"X": -0.01}}},
        "step": {"rotation": {"X": 0.01, "Z": 0.02}},
    }
    x, z = np.eye(2)[::-1], np.diag([1, -1])
    step = expm(-0.5j * (0.01 * x + 0.02 * z))
    whole = np.kron(np.kron(step @ expm(-0.01j * z), step), step @ expm(0.005j * x))
    expected = 1 - process_fidelity(Operator(whole))
    assert epsilon(make_device(3), noise, **layers) == pytest.approx(expected, rel=2e-3)
    assert epsilon(make_device(3), noise | {"twirl": True}, **layers) < 0.8 * expected


def test_coherent_errors_are_carried_through_the_gates_as_on_two_qubits_exactly():
    noise = {"zz": {"Q0-Q1": "100 kHz"}, "gates": {"sx": {"rotation": {"Z": 0.03}}}}
    exact = epsilon(make_device(2), noise, layers="two-step")
    device = make_device(3, durations={"sx": {"Q2": 0}, "x": {"Q2": 0}})
    sampled, _ = epsilon(device, noise, layers="two-step", qubits=[["Q0", "Q1"], ["Q2"]])
    assert sampled == pytest.approx(exact, rel=0.02)


def test_a_python_sampler_has_its_epsilon():
    def sampler(qubits, rng):
        return {"Q0-Q1": "cz"} if rng.random() < 0.5 else {"Q0": "h"}

    found = epsilon(make_device(3), {"gates": {"cz": 0.01}}, sampler)
    assert found == pytest.approx(0.005, rel=0.04)


def test_noise_for_a_gate_that_the_device_lacks_is_named():
    with pytest.raises(InputError, match='"cx" is not a native gate'):
        epsilon(make_device(2), {"gates": {"cx": 0.01}})
