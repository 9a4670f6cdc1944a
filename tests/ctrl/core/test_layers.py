"""A stored design says which gates a circuit holds, when each acts, and in which part."""

import numpy as np
import pytest

from drb_ctrl import InputError
from drb_ctrl.core.design import read_design
from drb_ctrl.core.layers import CORE, MEASUREMENT, PREPARATION, read_circuits
from tests.support import ROOT, make_device

ONE_GATE_AT_A_TIME = [[[f"Q{q}", f"Q{q + 1}"] for q in range(4)]]


def reopened(design):
    design = read_design(design.folder)
    return list(zip(design.circuits, read_circuits(design, design.circuits), strict=True))


def gates(circuit, chosen):
    pairs = zip(circuit.program, chosen, strict=True)
    return [(item.name, item.qubits) for item, keep in pairs if keep and item.name != "barrier"]


def test_each_layer_holds_what_the_sampler_gave_and_starts_when_the_one_before_has_ended(designed):
    device = make_device(3, durations={"sx": "20 ns", "x": "20 ns", "cz": "70 ns"})
    layers = [{"gates": {"Q0-Q1": "cz", "Q2": "sx"}}]
    design = designed(device, layers="list", layer_list=layers, force=True, depths=[3])
    for _, circuit in reopened(design):
        starts = []
        for layer in range(3):
            assert gates(circuit, circuit.layers == layer) == [("cz", (0, 1)), ("sx", (2,))]
            starts.append(circuit.timing.starts[circuit.layers == layer].min())
        assert np.diff(starts).tolist() == [70_000, 70_000]


@pytest.mark.parametrize("settings", [{"layers": "routed"}, {"protocol": "clifford"}])
def test_layers_of_uneven_length_keep_their_bounds(designed, settings):
    for row, circuit in reopened(designed(make_device(3), density=None, **settings)):
        assert sorted(set(circuit.layers.tolist())) == list(range(-1, row.depth))
        core = gates(circuit, circuit.parts == CORE)
        assert sum(name == "cz" for name, _ in core) == row.two_qubit_gates


@pytest.mark.parametrize("exclusive", [[], ONE_GATE_AT_A_TIME])
@pytest.mark.parametrize("layers", ["edge-grab", "two-step"])
def test_without_the_record_the_parts_are_read_from_the_programs(designed, exclusive, layers):
    device = make_device(5, exclusive_edges=exclusive)
    design = designed(device, layers=layers, depths=[2, 9], circuits=6)
    recorded = reopened(design)
    (design.folder / "layers.json").unlink()
    for (_, known), (row, found) in zip(recorded, reopened(design), strict=True):
        assert row.steps is None
        assert found.parts.tolist() == known.parts.tolist()
        assert (found.layers is None) == (layers == "two-step")


def test_a_version_1_folder_gives_its_parts():
    design = read_design(ROOT / "tests/formats/v1/design")
    for row, circuit in reopened(design):
        assert (circuit.parts[0], circuit.parts[-1]) == (PREPARATION, MEASUREMENT)
        core = gates(circuit, circuit.parts == CORE)
        assert sum(len(qubits) == 2 for _, qubits in core) == row.two_qubit_gates
        assert bool(core) == bool(row.depth)


@pytest.mark.parametrize("text", ["{", '{"circuits": {"d0002_000": [1, [[5, 1]]]}}'])
def test_a_record_that_does_not_fit_is_named(designed, text):
    design = designed(make_device(2))
    (design.folder / "layers.json").write_text(text)
    with pytest.raises(InputError, match=r"layers\.json"):
        reopened(design)
