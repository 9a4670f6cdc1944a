import csv
import re
import subprocess
import sys
import threading
import tracemalloc

import pytest
import qiskit_qasm3_import
from qiskit import transpile

import drb_ctrl
from drb_ctrl.circuits.generate import extend_design, make_builder
from drb_ctrl.core.design import read_design
from drb_ctrl.core.register import Register
from drb_schemas.errors import InputError
from drb_schemas.files import save
from tests.support import ROOT, make_device, steps, stim_bits


def contents(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_the_folder_has_a_table_and_a_program_for_each_circuit(drb, tmp_path):
    device = ROOT / "examples/devices/bench-5.yaml"
    code, out, _ = drb("design", device, "--out", tmp_path, "--depths", "0,3", "--circuits", 2)
    rows = list(csv.DictReader((tmp_path / "circuits.csv").read_text().splitlines()))
    assert (code, [row["depth"] for row in rows]) == (0, ["0", "0", "3", "3"])
    assert f"seed {read_design(tmp_path).experiment.seed}" in out
    for row in rows:
        qasm = (tmp_path / "qasm" / f"{row['circuit']}.qasm").read_text()
        assert all(line.count(";") == 1 for line in qasm.splitlines())
        assert "".join(map(str, stim_bits(qasm)[0])) == row["target"]


def test_a_drawn_seed_is_recorded_and_gives_the_same_bytes_in_another_process(tmp_path):
    save(
        make_device(5, "ring", exclusive_edges=[[["Q0", "Q1"], ["Q2", "Q3"]]]), tmp_path / "d.json"
    )
    made = drb_ctrl.design(tmp_path / "d.json", tmp_path / "first")
    command = ["design", "d.json", "--out", "second", "--seed", str(made.experiment.seed)]
    subprocess.run([sys.executable, "-m", "drb_ctrl", *command], cwd=tmp_path, check=True)
    assert contents(tmp_path / "second") == contents(tmp_path / "first")


def test_an_extended_design_has_the_circuits_of_a_larger_one(designed):
    small, large = designed(make_device(), depths=[2]), designed(make_device(), circuits=3)
    grown = extend_design(small, {0: 3, 2: 1, 6: 3})
    assert grown.circuits[:2] == small.circuits
    assert set(read_design(small.folder).circuits) == set(large.circuits)


@pytest.mark.parametrize(
    ("gates", "pulses"),
    [
        (["rz", "sx", "x"], 20),  # 4 Z rotations take none, and the other 20 take one.
        (["rz", "sx"], 24),  # The 4 half turns take two.
        (["h", "s"], 24),
        (["sx", "sy"], 74),  # By length: 1, 2, 4, 7, 7 and 3 Cliffords.
        (["sx", "sy", "sxdg", "sydg", "x", "y"], 44),  # The literature's 45, less the idle.
        ("clifford", 23),
    ],
)
def test_the_24_cliffords_take_the_fewest_pulses(gates, pulses):
    register = Register(make_device(one_qubit_gates=gates), ["Q0"])
    assert sum(g.name not in register.virtual for word in register.words for g in word) == pulses


def test_a_layer_in_which_every_qubit_idles_stays_and_keeps_its_duration(designed):
    device = make_device(2, durations={"sx": "40 ns", "x": "40 ns"})
    design = designed(device, depths=[3], density=0, one_qubit_gates=["id"], force=True)
    qasm = design.qasm(design.circuits[0])
    assert steps(qasm)[1:-1] == [[("delay[40ns]", (0,)), ("delay[40ns]", (1,))]] * 3
    assert qiskit_qasm3_import.parse(qasm).count_ops()["delay"] == 6


def test_a_native_idle_gate_is_played_on_resting_qubits(designed):
    device = make_device(2, one_qubit_gates=["id", "sx", "sy"])
    design = designed(device, depths=[20], one_qubit_gates=["id", "sx", "sy"])
    core = steps(design.qasm(design.circuits[0]))[1:-1]
    assert all(sum(len(qubits) for _, qubits in step) == 2 for step in core)
    assert {call for step in core for call, _ in step} == {"id", "sx", "sy", "cz"}


def test_qiskits_transpiler_leaves_each_layer_its_two_qubit_gates(designed):
    design = designed(make_device(2), depths=[12], circuits=1, density=0.8)
    qasm = design.qasm(design.circuits[0])
    basis = ["rz", "sx", "x", "cz", "delay"]
    compiled = transpile(qiskit_qasm3_import.parse(qasm), basis_gates=basis, optimization_level=3)
    theirs = " ".join(item.name for item in compiled.data).split("barrier")[1:-1]
    ours = [sum(call == "cz" for call, _ in step) for step in steps(qasm)[1:-1]]
    assert [step.count("cz") for step in theirs] == ours
    assert "11" in "".join(map(str, ours)), "two in a row would cancel without their barrier"


def test_deep_circuits_hold_a_few_bytes_per_qubit_and_layer(designed):
    device = make_device(8)
    designed(device)
    tracemalloc.start()
    designed(device, depths=[4000], circuits=30)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak / (8 * 4000 * 30) < 8


def test_default_depths_follow_the_error_rates():
    assert make_builder(make_device()).experiment.depths == (0, 1, 2, 4, 8, 16, 32, 64, 128)
    for error in (0.002, 0.02, 0.2):
        # Four qubits at density 0.25 have half a two-qubit gate a layer.
        depths = make_builder(make_device(errors={"gates": {"cz": error}})).experiment.depths
        assert 0.7 < depths[-1] * error / 2 < 3
        assert depths[0] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--qubits", "Q0,Q9"], 'qubits: "Q9" is not one of the qubits (Q0 to Q4)'),
        (["--qubits", "Q0,Q1,Q3"], "not connected: no edge joins Q3 to the rest"),
        (["--qubits", "Q0,Q1", "--qubits", "Q1,Q2"], '"Q1" is in two groups'),
        (["--qubits", "Q0,Q1,Q0"], '"Q0" is twice in one group'),
        (["--density", "0.9"], "The highest is 0.8."),
        (["--density", "lots"], 'density: "lots" is not understood'),
        (["--depths", "0,x"], "depths: input should be a valid integer"),
        (["--depths", "0,-1"], 'greater than or equal to 0, but got "-1"'),
        (["--depths", "1,1"], "a depth is listed twice"),
        (["--depths", "auto"], "Use drb run"),
        (["--depths", "100000", "--circuits", "1000"], "the limits are"),
        (["--circuits", "0"], "circuits: input should be greater than or equal to 1"),
        (["--protocol", "miror"], 'Did you mean "mirror"?'),
        (["--protocol", "mirror", "--depths", "0,1"], "multiples of 2"),
        (["--protocol", "clifford", "--density", "0.5"], "density: has no meaning in clifford RB"),
        (["--protocol", "clifford", "--interleave", "cz"], 'just the qubits of "cz"'),
        (["--protocol", "binary", "--layers", "universal"], "needs Clifford gates"),
        (["--interleave", "cz"], "interleave: has no meaning in direct RB"),
        (["--layers", "edge-grap"], 'Did you mean "edge-grab"?'),
        (["--layers", "list"], 'needs a "layer_list"'),
        (["--one-qubit-gates", "h,foo"], 'one_qubit_gates[1]: "foo" is no one-qubit gate'),
        (["--crosstalk"], "needs two or more groups"),
    ],
)
def test_a_bad_design_gets_one_message_and_leaves_nothing(drb, tmp_path, options, message):
    device = ROOT / "examples/devices/bench-5.yaml"
    code, out, err = drb("design", device, "--out", tmp_path / "out", *options)
    assert (code, out, err.count("Error: ")) == (2, "", 1)
    assert message in err
    assert not (tmp_path / "out").exists()


def test_a_folder_in_use_is_refused_and_left_as_it_was(designed, tmp_path):
    design = designed(make_device())
    before = contents(tmp_path)
    with pytest.raises(InputError, match="already holds a design or a run"):
        drb_ctrl.design(make_device(), design.folder)
    with pytest.raises(InputError, match="not an empty folder"):
        drb_ctrl.design(make_device(), tmp_path)
    assert contents(tmp_path) == before


def test_an_edited_program_or_table_is_refused(designed):
    design = designed(make_device(), target="zeros")
    path = design.folder / "qasm" / f"{design.circuits[0].circuit}.qasm"
    path.write_text(path.read_text().replace("barrier", "x $0;\nbarrier"))
    with pytest.raises(InputError, match="has changed since it was designed"):
        design.qasm(design.circuits[0])
    table = design.folder / "circuits.csv"
    table.write_text(re.sub(",0000,", ",0,", table.read_text()))
    with pytest.raises(InputError, match=r'line 2: target "0".*leading zeros'):
        read_design(design.folder)


def test_a_cancelled_design_leaves_nothing_behind(tmp_path):
    cancel = threading.Event()
    cancel.set()
    with pytest.raises(drb_ctrl.Cancelled):
        drb_ctrl.design(make_device(), tmp_path / "out", cancel=cancel)
    assert list(tmp_path.iterdir()) == []
