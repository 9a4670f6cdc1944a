import numpy as np
import pytest
import rustworkx
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import PTM, Operator

from drb_ctrl import Experiment, InputError
from drb_ctrl.circuits.builder import Builder
from drb_ctrl.theory.two_design import judge
from tests.support import ROOT, grid_edges, make_device


def verdict(device, sampler=None, **settings):
    protocol = "binary" if len(device.qubits) > 6 else "direct"
    experiment = Experiment(protocol=protocol, depths=[0], force=True, **settings)
    return judge(Builder(device, experiment, sampler).protocols[0].sampler)


def listed(layers):
    return {"layers": "list", "layer_list": [{"gates": gates} for gates in layers]}


def converges(size, layers):
    """Whether the twirl, applied again and again, leaves only the depolarizing part of a map."""
    maps = []
    for layer in layers:
        total = Operator(np.eye(2**size))
        for site, name in layer.items():
            qubits = [int(label[1:]) for label in site.split("-")]
            total = total.compose(get_standard_gate_name_mapping()[name], qubits)
        maps.append(PTM(total).data.real[1:, 1:])
    rest = np.random.default_rng(0).normal(size=maps[0].shape)
    rest -= np.trace(rest) / len(rest) * np.eye(len(rest))
    for _ in range(600):
        rest = sum(m @ rest @ m.T for m in maps) / len(maps)
    return bool(abs(rest).max() < 1e-4)


@pytest.mark.parametrize("size", [1, 2, 3])
def test_verdicts_on_random_lists_agree_with_iterating_the_twirl(size):
    rng, answers = np.random.default_rng(size), []
    for _ in range(25):
        pair = rng.choice(["cz", "cx", "iswap"]).item()
        names = rng.choice(["h", "s", "sx", "x", "z", "id"], 3).tolist()
        layers = []
        for _ in range(rng.integers(2, 6)):
            first = rng.integers(size)
            layer = {f"Q{q}": rng.choice(names).item() for q in range(size)}
            if first < size - 1:
                del layer[f"Q{first}"], layer[f"Q{first + 1}"]
                layer[f"Q{first}-Q{first + 1}"] = pair
            layers.append(layer)
        answers.append(verdict(make_device(size, two_qubit_gate=pair), **listed(layers)).holds)
        assert answers[-1] is converges(size, layers), layers
    assert set(answers) == {True, False}


@pytest.mark.parametrize("layers", ["edge-grab", "two-step", "colours", "alternating", "routed"])
@pytest.mark.parametrize("gate", ["cz", "ecr", "iswap"])
def test_every_family_is_one_by_default(layers, gate):
    device = make_device(12, grid_edges(3, 4), two_qubit_gate=gate)
    assert verdict(device, layers=layers).holds is True


@pytest.mark.parametrize(
    ("device", "settings"),
    [
        (make_device(130), {}),
        (make_device(130), {"density": 1e-6}),
        (make_device(130), {"density": 0.016, "one_qubit_gates": "h,s"}),
        (make_device(30, "ring"), {"layers": "colours", "one_qubit_gates": "sx,sy"}),
        (make_device(3, "all"), {"density": 2 / 3}),
        (make_device(3, two_qubit_gate="cs"), {"layers": "universal"}),
        (make_device(12, list(rustworkx.generators.star_graph(12).edge_list())), {}),
    ],
)
def test_the_sufficient_condition_decides_large_and_universal_sets(device, settings):
    assert verdict(device, **settings).holds is True


@pytest.mark.parametrize(
    ("size", "settings", "reason"),
    [
        (40, {"density": 0}, "ever joins Q0 to the rest. Raise the density"),
        (4, {"density": 0.75}, "ever joins Q0, Q1 to the rest. Lower the density"),
        (2, {"density": 1}, "Lower the density, so that Q0, Q1 can have one-qubit gates"),
        (3, {"density": 2 / 3}, "so that Q1 can have"),
        (40, {"one_qubit_gates": "s,x"}, "an error Z on Q0 never turns.*such as h and s"),
        (3, {"layers": "universal", "one_qubit_gates": "rz,x"}, "an error Z on Q0"),
        (40, {"one_qubit_gates": "h,x,z"}, "real matrices"),
    ],
)
def test_a_design_is_refused_with_the_cause_unless_forced(designed, size, settings, reason):
    device, protocol = make_device(size), "binary" if size > 6 else "direct"
    with pytest.raises(InputError, match=f"^layers: .*2-design.*{reason}.*`force`"):
        designed(device, protocol=protocol, **settings)
    assert designed(device, protocol=protocol, force=True, **settings).circuits


def test_the_papers_periodic_set_needs_the_identity():
    steps = {"g": {"steps": ["h", "s"]}, "zg": {"steps": ["h", "s", "z"]}}
    device = make_device(1, custom_gates=steps)
    holds, reason = verdict(device, one_qubit_gates="g,zg")
    assert holds is False
    assert "4 eigenvalues" in reason
    assert 'Add "id"' in reason
    assert verdict(device, one_qubit_gates="g,zg,id").holds is True
    assert "Add the identity" in verdict(device, **listed([{"Q0": "g"}, {"Q0": "zg"}])).reason


def solo_layers(size):
    singles = [{f"Q{q}": name} for q in range(size) for name in ("h", "s")]
    return singles + [{f"Q{q}-Q{q + 1}": "cz"} for q in range(size - 1)]


def test_a_long_list_is_decided_by_its_structure():
    assert verdict(make_device(20), **listed(solo_layers(20))).holds is True
    assert "joins Q19" in verdict(make_device(20), **listed(solo_layers(20)[:-1])).reason


def parallel_layers(size):
    singles = [{f"Q{q}": name for q in range(size)} for name in ("h", "s")]
    return singles + [{f"Q{q}-Q{q + 1}": "cz" for q in range(k, size - 1, 2)} for k in (0, 1)]


def test_a_hidden_symmetry_is_found_on_few_qubits_and_not_guessed_on_many(designed):
    holds, reason = verdict(make_device(6), **listed(parallel_layers(6)))
    assert holds is False
    assert "classes" in reason
    assert verdict(make_device(20), **listed(parallel_layers(20))).holds is None
    assert designed(make_device(20), protocol="binary", **listed(parallel_layers(20))).circuits


def test_a_python_sampler_is_never_condemned_on_samples():
    def from_list(layers):
        return lambda qubits, rng: layers[rng.integers(len(layers))]

    assert verdict(make_device(3), from_list(solo_layers(3))).holds is True
    holds, reason = verdict(make_device(3), from_list(solo_layers(3)[:-1]))
    assert holds is None
    assert "sampled layers, no two-qubit gate ever joins Q2" in reason


@pytest.mark.parametrize("command", ["design", "run"])
def test_the_commands_refuse_before_writing_anything(drb, tmp_path, command):
    device = ROOT / "examples/devices/bench-5.yaml"
    code, _, error = drb(command, device, "--out", tmp_path / "out", "--density", "0")
    assert code == 2
    assert "2-design" in error
    assert not (tmp_path / "out").exists()
