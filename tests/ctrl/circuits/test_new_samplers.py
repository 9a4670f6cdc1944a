"""A sampler is known by what it says of itself, never by its class or its name."""

import inspect
import re

import pytest

import drb_ctrl
from drb_adapters.simulators.dense import DenseBackend
from drb_ctrl.circuits.generate import make_builder
from drb_ctrl.circuits.samplers import SAMPLERS
from drb_ctrl.circuits.samplers.base import Sampler
from drb_ctrl.circuits.samplers.edge_grab import EdgeGrab
from drb_ctrl.circuits.samplers.matchings import two_steps
from drb_ctrl.core.ops import LAYER, PAIR, STEP, as_ops
from drb_ctrl.core.register import Register
from drb_ctrl.theory import error_weights, layer_infidelities
from drb_ctrl.theory.scrambling import sampler_scrambling
from drb_schemas.cliffords import clifford_index
from drb_schemas.gates import GATES
from tests.ctrl.checks.support import DEVICE, write_spec

LINE = drb_ctrl.Device(**DEVICE)
NOISE = drb_ctrl.Noise(gates={"cz": 0.02, "sx": 0.002})
PAIR_QUBITS = ["Q0", "Q1"]
LISTED = [{"gates": {qubit: gate}} for qubit in ("Q0", "Q1", "Q2") for gate in ("h", "s")]
LISTED.append({"gates": {"Q0-Q1": "cz"}})


def renamed_copy(kind):
    """From the text of its module, so that it inherits from no other sampler in the table."""
    source = inspect.getsource(inspect.getmodule(kind))
    for name in re.findall(r"^class (\w+)", source, re.MULTILINE):
        source = re.sub(rf"\b{name}\b", f"Other{name}", source)
    module = {"__name__": "other_samplers"}
    exec(source, module)
    return module[f"Other{kind.__name__}"]


def plan_result_and_check(folder, layers):
    folder.mkdir()
    settings = {"depths": [0, 4, 16], "circuits": 10, "seed": 1} | layers
    groups = drb_ctrl.Experiment(qubits=[PAIR_QUBITS, ["Q2"]], **settings)
    if "layer_list" in layers:
        settings["layer_list"] = [item for item in LISTED if "Q2" not in item["gates"]]
    pair = drb_ctrl.Experiment(qubits=PAIR_QUBITS, **settings)
    plans = [drb_ctrl.plan(LINE, pair, noise=NOISE)]
    # Layers are enumerated on two qubits and sampled on three, where Haar states are slow to make.
    if "layer_list" not in layers and make_builder(LINE, pair).protocols[0].sampler.is_clifford:
        plans.append(drb_ctrl.plan(LINE, drb_ctrl.Experiment(**settings), noise=NOISE))

    backend = DenseBackend(LINE, drb_ctrl.BackendSettings(seed=1), noise=NOISE)
    result = drb_ctrl.run(LINE, folder / "run", groups, backend=backend, shots=8)

    check = {"name": "pair", "qubits": PAIR_QUBITS, "max_r": 0.05, "shots": 8, "design": settings}
    with drb_ctrl.serve(LINE, backend="dense", noise=NOISE, seed=1) as server:
        checked = drb_ctrl.check(write_spec(folder, [check], controller=server.endpoint))
    assert checked.checks[0].groups, checked.status
    measured = [group.model_dump(exclude={"drift"}) for group in result.groups]
    return plans, measured, checked.checks[0].groups


@pytest.mark.parametrize("name", SAMPLERS)
def test_a_renamed_copy_gives_the_same_plan_result_and_check(name, tmp_path, monkeypatch):
    copy = renamed_copy(SAMPLERS[name])
    assert not issubclass(copy, tuple(SAMPLERS.values()))
    monkeypatch.setitem(SAMPLERS, f"other-{name}", copy)
    settings = {"layer_list": LISTED} if "layer_list" in copy.settings else {}
    original = plan_result_and_check(tmp_path / "original", {"layers": name} | settings)
    copied = plan_result_and_check(tmp_path / "copy", {"layers": f"other-{name}"} | settings)
    assert copied == original


class Bare(Sampler):
    """Random Cliffords, and then a CZ in half of the layers."""

    steps = 1

    def sample(self, depth, rng):
        rows = []
        for _ in range(depth):
            for step in range(self.steps):
                rows += [(STEP, 0, 0)] if step else []
                rows += [(rng.integers(24), qubit, 0) for qubit in range(2)]
                rows += [(STEP, 0, 0), (PAIR, 0, 1)] if rng.random() < 0.5 else []
            rows.append((LAYER, 0, 0))
        return as_ops(rows)


class BareOfThreeSteps(Bare):
    steps = 3


@pytest.mark.parametrize("kind", [Bare, BareOfThreeSteps])
def test_a_sampler_needs_only_sample(kind, tmp_path, monkeypatch):
    monkeypatch.setitem(SAMPLERS, kind.__name__.lower(), kind)
    experiment = drb_ctrl.Experiment(layers=kind.__name__, qubits=PAIR_QUBITS, seed=1)
    noise = drb_ctrl.Noise(gates={"cz": 0.02})
    # Half of the steps depolarize the pair.
    epsilon = 15 / 16 * (1 - (1 - 0.02 * 16 / 15 / 2) ** kind.steps)
    (planned,) = drb_ctrl.plan(LINE, experiment, noise=noise).groups
    assert planned.epsilon == pytest.approx(epsilon, rel=0.03)
    assert planned.two_design is None
    assert (planned.k_delocal is None) == (kind.steps > 1)

    backend = DenseBackend(LINE, drb_ctrl.BackendSettings(seed=1), noise=noise)
    short = experiment.model_copy(update={"depths": (0, 8, 32), "circuits": 20})
    (group,) = drb_ctrl.run(LINE, tmp_path, short, backend=backend, shots=50).groups
    assert group.r == pytest.approx(epsilon, rel=0.2)
    if kind.steps > 1:
        with pytest.raises(drb_ctrl.InputError, match="only through layers"):
            error_weights(LINE, experiment, depth=2)


def test_a_subclass_with_other_layers_does_not_inherit_the_description(monkeypatch):
    class Stepped(EdgeGrab):
        def sample(self, depth, rng):
            return two_steps(self.singles.draw(depth, rng), self.matchings.draw(depth, rng))

    monkeypatch.setitem(SAMPLERS, "stepped", Stepped)
    experiment = drb_ctrl.Experiment(layers="stepped", qubits=PAIR_QUBITS, density=0.75)
    # Of the 24 Cliffords, 16 take one sx. Both qubits get a Clifford in every layer.
    noise = drb_ctrl.Noise(gates={"sx": 0.003})
    (epsilon,) = layer_infidelities(LINE, experiment, noise)
    assert epsilon == pytest.approx(1 - (1 - 0.003 * 16 / 24) ** 2, rel=0.03)


def test_layers_that_may_depend_on_each_other_are_followed_in_their_order():
    codes = [clifford_index(GATES[name].matrix()) for name in ("h", "s")]

    class InTurn(Sampler):
        def sample(self, depth, rng):
            return as_ops([[(codes[k % 2], 0, 0), (LAYER, 0, 0)] for k in range(depth)])

    # Shuffled, these gates would mix the letters. In turn, a letter has at most two fates.
    sampler = InTurn(Register(LINE, ["Q0"]), drb_ctrl.Experiment())
    assert sampler_scrambling(sampler).k_delocal is None


@pytest.mark.parametrize(
    ("settings", "twirls"),
    [
        ({"layers": "two-step"}, True),
        ({"layers": "colours"}, True),
        ({"layers": "alternating", "one_qubit_gates": ["id", "x", "y", "z"]}, True),
        ({"layers": "two-step", "one_qubit_gates": ["h", "s", "id"]}, False),
        ({"layers": "edge-grab"}, False),
        ({"layers": "routed"}, False),
        ({"layers": "list", "layer_list": LISTED}, None),
    ],
)
def test_a_sampler_says_whether_it_twirls_between_two_qubit_gates(settings, twirls):
    (protocol,) = make_builder(LINE, drb_ctrl.Experiment(**settings)).protocols
    assert protocol.sampler.structure.twirls_between_pair_gates is twirls
