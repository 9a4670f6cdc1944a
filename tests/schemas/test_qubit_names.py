"""A qubit's name means the same wherever it is typed, and no site has two values."""

import json
import shutil

import pytest

import drb_ctrl
from drb_ctrl.circuits.groups import checked_groups
from drb_ctrl.core.design import read_record
from drb_schemas.base import parse, placed
from drb_schemas.errors import InputError
from drb_schemas.noise import Noise
from tests.support import ROOT, make_device

ONE_BASED = ["Q1", "Q2", "Q3", "anc"]


@pytest.mark.parametrize(
    ("qubits", "indices", "numbers", "labels"),
    [
        (ONE_BASED, {}, (1, 2), ("Q1", "Q2")),
        (ONE_BASED, {}, (2, 3), ("Q2", "Q3")),
        (["D1", "D2", "D3", "anc"], {}, (1, 2), ("D1", "D2")),
        (["Q1", "Q2", "A1"], {}, (1, 2), ("Q1", "Q2")),
        (["Q07", "Q08"], {}, (7, "08"), ("Q07", "Q08")),
        (["Q0", "Q1", "anc"], {}, (1, 2), ("Q1", "anc")),
        (["left", "right"], {}, (0, 1), ("left", "right")),
        (["left", "right"], {"left": 27, "right": 0}, (27, 0), ("left", "right")),
        (["Q0", "Q1"], {"Q0": 10, "Q1": 11}, (10, 11), ("Q0", "Q1")),
        (["1", "0"], {"1": 0, "0": 1}, (1, 0), ("1", "0")),
    ],
)
def test_bare_numbers_name_the_same_qubits_in_groups_edges_and_keys(
    qubits, indices, numbers, labels
):
    first, second = map(str, numbers)
    errors = {"readout": {first: 0.1}, "gates": {"cz": {f"{first}-{second}": 0.2}}}
    device = make_device(qubits, [[first, second]], indices=indices, errors=errors)
    a, b = (device.hardware[label] for label in labels)
    assert checked_groups(device, drb_ctrl.Experiment(qubits=f"{first},{second}")) == (labels,)
    assert set(device.couplers) == {(a, b), (b, a)}
    assert device.by_site(device.errors.readout, 1) == {(a,): 0.1}
    assert device.by_site(device.errors.gates["cz"], 2) == {(a, b): 0.2, (b, a): 0.2}


@pytest.mark.parametrize(
    ("indices", "typed"), [({}, "0"), ({"Q1": 0, "Q2": 1, "Q3": 2, "anc": 9}, "1")]
)
def test_a_number_that_could_mislead_is_refused(indices, typed):
    device = make_device(ONE_BASED, indices=indices)
    with pytest.raises(InputError, match="Give the qubit's label"), placed():
        checked_groups(device, drb_ctrl.Experiment(qubits=typed))


@pytest.mark.parametrize(
    ("fields", "place"),
    [
        ({"errors": {"gates": {"cz": {"Q0-Q1": "1%", "q0-q1": "5%"}}}}, "errors.gates.cz"),
        ({"errors": {"gates": {"cz": {"Q0-Q1": "1%", "0,1": "5%"}}}}, "errors.gates.cz"),
        ({"errors": {"gates": {"cz": {"Q0-Q1": "1%", ("Q0", "Q1"): "5%"}}}}, "errors.gates.cz"),
        ({"errors": {"gates": {"cz": "1%", "CZ": "5%"}}}, "errors.gates"),
        ({"errors": {"readout": {0: "1%", "0": "5%"}}}, "errors.readout"),
        ({"errors": {"t1": {"default": 1, "Default": 2}}}, "errors.t1"),
        ({"durations": {"sx": {"Q1": "30 ns", 1: "40 ns"}}}, "durations.sx"),
        ({"edge_gates": {"Q0-Q1": "cx", "q0-q1": "ecr"}}, "edge_gates"),
        ({"indices": {"Q0": 8, "q0": 9}}, "indices"),
    ],
)
def test_two_names_for_one_key_are_refused(fields, place):
    with pytest.raises(InputError, match=f"{place}: .* is given twice"):
        make_device(**fields)


@pytest.mark.parametrize("key", ["step", "readout", "t1"])
def test_a_noise_file_loses_no_key_that_is_a_number(key):
    with pytest.raises(InputError, match=f'{key}: "0" is given twice'):
        parse(Noise, {key: {0: 0.1, "0": 0.2}}, "noise")


def test_a_stored_folder_that_repeats_sites_opens_with_the_values_that_were_used(tmp_path):
    folder = shutil.copytree(ROOT / "tests/formats/v1/run", tmp_path / "run")
    before, path = drb_ctrl.analyze(folder), folder / "design.json"
    record = json.loads(path.read_text("utf-8"))
    label = record["device"]["qubits"][0]
    repeated = {label: 0.01, label.swapcase(): 0.05, "default": 0.02, "DEFAULT": 0.03}
    record["device"]["errors"] = {"readout": repeated, "t1": repeated}
    text = json.dumps(record)
    path.write_text(text, "utf-8")
    errors = read_record(folder).device.errors
    assert errors.readout == errors.t1 == {label.swapcase(): 0.05, "default": 0.02}
    assert drb_ctrl.analyze(folder).groups[0].r == before.groups[0].r
    assert path.read_text("utf-8") == text
