import csv
import json

import pytest
import tomli_w

import drb_ctrl
from drb_ctrl.theory import layer_infidelities
from tests.error_maps import entry, mapped, source
from tests.support import make_device, statements

RATES = {"gates": {"cz": 0.005, "sx": 3e-4, "x": 3e-4}, "readout": 0.01}
TYPED = """\
# Cooled down in March.
qubits: 4
edges: line
one_qubit_gates: [rz, sx, x]
two_qubit_gate: cz
durations: {cz: 68 ns}
Errors:
  gates:
    CZ:
      default: 0.5%
      q2-q1: 0.6%  # near a TLS
    sx: &pulses {default: 0.03%}
    x: *pulses
  t1: 80 us
"""
ENTRIES = [
    entry("cz", "Q1-Q2", 0.02, paulis={"ZI": 0.6, "XI+XZ": 0.2}),
    entry("sx", "Q0", 0.002),
    entry("readout", "Q1", 0.05),
    entry("preparation", "Q1", 0.01),
]


def rates_of(device, name):
    value = device.errors.readout if name == "readout" else device.errors.gates[name]
    return device.by_site(value, 2 if name in ("cz", "cx") else 1)


def updated(tmp_path, entries, device):
    drb_ctrl.export_device(mapped(entries, [4]), device, tmp_path / "new.json")
    return drb_ctrl.load(drb_ctrl.Device, tmp_path / "new.json")


def test_the_table_has_a_row_for_each_entry(tmp_path):
    joint = entry("cz", "Q0-Q1", 0.005, includes=[source("idle", "Q0")])
    drb_ctrl.export_error_map(mapped([*ENTRIES, joint], [4]), tmp_path / "map.csv")
    rows = list(csv.DictReader((tmp_path / "map.csv").read_text().splitlines()))
    assert [row["qubits"] for row in rows] == ["Q1 Q2", "Q0", "Q1", "Q1", "Q0 Q1"]
    assert float(rows[0]["error_low"]) == pytest.approx(0.018)
    assert (rows[0]["paulis"], rows[4]["includes"]) == ("ZI=0.6 XI+XZ=0.2", "idling of Q0")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_typed_file_keeps_every_line_that_the_map_does_not_change(tmp_path, encoding):
    (path := tmp_path / "chip.yaml").write_text(TYPED, encoding)
    with pytest.raises(drb_ctrl.InputError, match="exists already"):
        drb_ctrl.export_device(mapped(ENTRIES, [4]), path, path)
    drb_ctrl.export_device(mapped(ENTRIES, [4]), path, path, overwrite=True)
    text, device = path.read_text("utf-8"), drb_ctrl.load(drb_ctrl.Device, path)
    assert {*TYPED.splitlines()[:10], "  t1: 80 us"} <= set(text.splitlines())
    assert "q2-q1: 0.02  # near a TLS" in text
    assert rates_of(device, "cz")[1, 2] == 0.02
    assert (rates_of(device, "sx")[0,], rates_of(device, "x")[0,]) == pytest.approx((2e-3, 3e-4))
    assert rates_of(device, "readout")[1,] == 0.06


@pytest.mark.parametrize("errors", [RATES, None])
@pytest.mark.parametrize("suffix", [".toml", ".json"])
def test_files_of_every_kind_get_the_same_rates(tmp_path, suffix, errors):
    device = make_device(4, errors=errors)
    data = device.model_dump(mode="json", exclude_defaults=True)
    text = json.dumps(data) if suffix == ".json" else f"# Ours.\n{tomli_w.dumps(data)}"
    (path := tmp_path / f"chip{suffix}").write_text(text)
    drb_ctrl.export_device(mapped(ENTRIES, [4]), path, path, overwrite=True)
    assert drb_ctrl.load(drb_ctrl.Device, path) == updated(tmp_path, ENTRIES, device)
    assert path.read_text().startswith(text[0])


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        (entry("cz", "Q0-Q1", 0.004), 0.004),
        (entry("cz", "Q0-Q1", 0.0, width=0.01), 0.005),
        (entry("cz", "Q0-Q1", 0.0, width=0.001), 0.001),
        (entry("cz", "Q0-Q1", 0.03, width=0.02), 0.01),
        (entry("cz", "Q0-Q1", 0.03, includes=[source("idle", "Q0")]), 0.005),
        (entry("cz", "Q0-Q1", 0.002, includes=[source("idle", "Q0")]), 0.0022),
    ],
    ids=["sharp", "vague", "surely lower", "surely higher", "joint", "joint and lower"],
)
def test_a_rate_moves_only_as_far_as_the_data_demand(tmp_path, found, expected):
    rates = rates_of(updated(tmp_path, [found], make_device(4, errors=RATES)), "cz")
    assert rates == dict.fromkeys(rates, 0.005) | {(0, 1): expected, (1, 0): expected}


def test_an_edge_that_nobody_measured_does_not_become_the_best(tmp_path):
    found = [entry("cz", "Q0-Q1", 0.004), entry("cz", "Q1-Q2", 0.008)]
    assert rates_of(updated(tmp_path, found, make_device(4)), "cz")[2, 3] == 0.006


def test_each_way_of_a_cnot_keeps_its_own_rate(tmp_path):
    device = make_device(4, two_qubit_gate="cx", errors={"gates": {"cx": 0.005}})
    found = [entry("cx", "Q0-Q1", 0.02), entry("cx", "Q1-Q0", 0.005)]
    rates = rates_of(updated(tmp_path, found, device), "cx")
    assert (rates[0, 1], rates[1, 0]) == (0.02, 0.005)


def test_the_noise_has_the_maps_shapes_and_the_devices_rates_elsewhere(tmp_path):
    found = [
        *ENTRIES,
        entry("cz", "Q0-Q1", 0.008, victim="Q2", paulis={"Z": 1.0}),
        entry("idle", "Q0", 1e-3, seconds_per_layer=1e-7, paulis={"Z": 1.0}),
        entry("idle", "Q1", 1e-3, seconds_per_layer=1e-7),
    ]
    device = make_device(4, errors=RATES | {"t1": 1e-4})
    drb_ctrl.export_noise(mapped(found, [3]), device, tmp_path / "noise.yaml")
    noise = drb_ctrl.load(drb_ctrl.Noise, tmp_path / "noise.yaml")
    edge = noise.gates["cz"]["Q1-Q2"]
    assert (edge.pauli, edge.depolarizing) == ({"ZI": 0.012, "XI": 0.002, "XZ": 0.002}, 0.004)
    assert "Q2-Q1" not in noise.gates["cz"]
    assert (noise.gates["cz"]["Q2-Q3"], noise.gates["sx"]["Q3"]) == (0.005, 3e-4)
    assert (noise.readout["Q1"], noise.preparation) == (0.05, {"Q1": 0.01})
    assert (noise.crosstalk[0].site, noise.crosstalk[0].qubits) == ("Q0-Q1", ("Q2",))
    # Pure dephasing errs at 1/(2·T2), and depolarizing at 3/(4·T) where T1 = T2 = T.
    assert noise.t1 == {"Q1": 75e-6, "Q2": 1e-4, "Q3": 1e-4}
    assert noise.t2 == {"Q0": 50e-6, "Q1": 75e-6}


def test_another_chips_device_is_refused_and_left_alone(tmp_path):
    drb_ctrl.save(make_device(4, [(0, 1), (0, 2), (0, 3)]), path := tmp_path / "other.yaml")
    before = path.read_text()
    with pytest.raises(drb_ctrl.InputError, match='has no "cz on Q1-Q2"'):
        drb_ctrl.export_device(mapped(ENTRIES, [4]), path, path, overwrite=True)
    assert path.read_text() == before


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    """A run on a ring with one bad edge that its device file does not know of."""
    folder = tmp_path_factory.mktemp("ring") / "run"
    device = make_device(5, "ring", errors=RATES)
    bad = {"pauli": {"ZI": 0.02, "IZ": 0.02, "ZZ": 0.01}}
    gates = RATES["gates"] | {"cz": {"default": 0.005, "Q1-Q2": bad}}
    noise = drb_ctrl.Noise(gates=gates, readout=0.01, t1=50e-6, twirl=True)
    experiment = drb_ctrl.Experiment(depths=[0, 4, 16, 48], seed=1)
    result = drb_ctrl.run(device, folder, experiment, noise=noise, report=False)
    return folder, device, experiment, result


def test_a_run_on_the_exported_noise_gives_the_same_r(ring, tmp_path, drb):
    folder, device, experiment, first = ring
    noise = tmp_path / "noise.yaml"
    assert drb("analyze", folder, "--export-noise", noise)[0] == 0
    (true,) = layer_infidelities(device, experiment, noise)
    assert true == pytest.approx(first.error_map.groups[0].error_per_layer, rel=0.03)
    again = drb_ctrl.run(
        device, tmp_path / "again", experiment, noise=noise, report=False, error_map=False
    )
    assert not drb_ctrl.compare(first, again).differ
    assert again.groups[0].r == pytest.approx(first.groups[0].r, rel=0.1)
    assert pytest.approx(first.groups[0].B, abs=0.03) == again.groups[0].B


def test_the_next_design_steers_round_the_bad_edge(ring, tmp_path, drb, designed):
    folder, device, _, _ = ring
    new = tmp_path / "new.yaml"
    assert drb("analyze", folder, "--export-device", new)[0] == 0

    def uses_at_the_ends(chip):
        design = designed(chip, depths=[0], circuits=30)
        gates = [gate for row in design.circuits for gate in statements(design.qasm(row))]
        return sum(call == "cz" and set(qubits) == {1, 2} for call, qubits in gates)

    assert uses_at_the_ends(new) < uses_at_the_ends(device) / 3


def test_the_command_overwrites_nothing_unasked_and_never_a_runs_own_file(ring, tmp_path, drb):
    folder = ring[0]
    (mine := tmp_path / "chip.yaml").write_text(
        typed := TYPED.replace("4\nedges: line", "5\nedges: ring")
    )
    for flags, said in (
        (["--export-device", mine], "add --overwrite"),
        (["--export-noise", folder / "design.json", "--overwrite"], "belong to the run"),
        (["--export-error-map", tmp_path / "map.txt"], "Use .csv"),
        (["--export-error-map", tmp_path / "map.csv", "--no-error-map"], "Drop --no-error-map"),
    ):
        code, _, err = drb("analyze", folder, *flags)
        assert (code, said in err) == (2, True), err
    assert mine.read_text() == typed
    assert drb("analyze", folder, "--export-device", mine, "--overwrite")[0] == 0
    assert "# near a TLS" in mine.read_text()
    found = rates_of(drb_ctrl.load(drb_ctrl.Device, mine), "cz")
    assert found[1, 2] == pytest.approx(0.05, rel=0.2)
