import re

import pytest

from drb_adapters.simulators.model import NoiseModel
from drb_schemas.device import Device
from drb_schemas.errors import InputError
from drb_schemas.files import load, save
from drb_schemas.noise import Noise
from tests.support import ROOT, make_device

DEVICE = make_device(4, edge_gates={"Q2-Q3": "iswap"})
EXAMPLES = sorted((ROOT / "examples" / "noise").iterdir())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gate: {cz: 0.01}", 'Did you mean "gates"?'),
        ("gates: {cx: 0.01}", 'gates: "cx" is not a native gate'),
        ("gates: {cz: 5}", "gates.cz: input should be less than or equal to 1"),
        ("gates: {cz: {Q0-Q2: 1%}}", 'gates.cz: "Q0-Q2" is not an edge'),
        ("gates: {cz: {Q2-Q3: 1%}}", 'gates.cz: "Q2-Q3" does not play "cz"'),
        ("gates: {cz: {Q0-Q1: 1%, 'q0,q1': 2%}}", "is given twice"),
        ("readout: {Q0: 1%, q0: 2%}", "is given twice"),
        ("gates: {sx: {depolarising: 1%}}", 'Did you mean "depolarizing"?'),
        ("gates: {sx: {X: 1%}}", 'gates.sx: "X" is not one of the qubits'),
        ("gates: {cz: {pauli: {X: 1%}}}", 'gates.cz.pauli: "X" does not fit here'),
        ("step: {Q1: {rotation: {ZZ: 1}}}", 'step.Q1.rotation: "ZZ" does not fit here'),
        ("step: {pauli: {W: 1%}}", 'step.pauli: "W" is not a Pauli error'),
        ("step: {pauli: {I: 1%}}", '"I" is not a Pauli error'),
        ("step: {pauli: {X: 1%, x: 2%}}", '"x" is given twice'),
        ("step: {pauli: {X: 0.6, Y: 0.6}}", "step.pauli: the chances add up to 1.2"),
        ("step: {active: {X-X: 0.1}}", '"X-X" is not two different Pauli errors'),
        ("step: {correlation: {X-Y: 0.1}}", "step: these generators are not completely positive"),
        ("step: .nan", "step: input should be a finite number"),
        ("readout: {Q9: 1%}", 'readout: "Q9" is not one of the qubits'),
        ("readout: {zero_to_one: 1%}", 'Did you mean "zero_as_one"?'),
        ("{t1: 10 us, t2: 30 us}", 't2: 3e-05 s on "Q0" is more than twice T1'),
        ("t1: 0", "t1: input should be greater than 0"),
        ("t1: 1e-300", 't1: 1e-300 s on "Q0" is shorter than'),
        ("zz: {Q0-Q1: 1 kHz, Q1-Q0: 2 kHz}", "zz: an edge has two values"),
        ("crosstalk: [{gate: x, qubits: [Q7], error: 1%}]", 'crosstalk[0].qubits: "Q7" is not'),
        (
            "crosstalk: [{gate: cz, site: Q2-Q3, qubits: [Q0], error: 1%}]",
            'crosstalk[0].site: "Q2-Q3" does not play "cz"',
        ),
        ("drift: [{shape: sine, size: 10%}]", 'drift[0]: sine drift needs a "period"'),
        ("drift: [{shape: sine, size: 15, period: 1}]", "drift[0].size: 15 would make rates"),
        ("drift: [{shape: step, size: 1, period: 1}]", "drift[0].period: a step has none"),
        ("drift: [{shape: step, size: 1, source: readot}]", 'Did you mean "readout"?'),
        ("{step: 1%, drift: [{shape: step, size: 1, source: cz}]}", "drift[0]: scales no noise"),
        ("format_version: 3", "Upgrade drb-ctrl"),
    ],
)
def test_a_bad_file_gets_its_place_and_cause(tmp_path, text, message):
    (tmp_path / "noise.yaml").write_text(text)
    with pytest.raises(InputError, match=f"noise.yaml.*{re.escape(message)}"):
        NoiseModel(DEVICE, tmp_path / "noise.yaml")


def test_generators_that_are_not_completely_positive_pass_when_declared_unphysical():
    noise = Noise(step={"stochastic": {"X": 1e-3}, "active": {"X-Y": 1e-3}}, unphysical=True)
    assert NoiseModel(DEVICE, noise).step[0][0].process.infidelity == pytest.approx(1e-3, rel=0.01)


def test_letter_case_units_and_encoding_make_no_difference(tmp_path):
    typed = (
        "GATES: {CZ: {Pauli: {zi: 0.5%}}, X90: {Rotation: {x: 180 DEG}}}\r\nT2: 50 µs\r\n"
        "Readout: {One As Zero: 2 %}\r\nDrift: [{Shape: 1/F, Size: 10%, Period: 1 H}]\r\n"
    )
    (tmp_path / "noise.yaml").write_bytes(typed.encode("utf-16"))
    assert load(Noise, tmp_path / "noise.yaml") == Noise(
        gates={"cz": {"pauli": {"ZI": 0.005}}, "sx": {"rotation": {"X": 3.14159265358979}}},
        t2=5e-5,
        readout={"one_as_zero": 0.02},
        drift=[{"shape": "1/f", "size": 0.1, "period": 3600}],
    )


@pytest.mark.parametrize("suffix", [".yaml", ".json", ".toml"])
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_each_example_fits_its_device_and_survives_saving(tmp_path, example, suffix):
    noise = NoiseModel(load(Device, ROOT / "examples/devices/bench-5.yaml"), example).noise
    save(noise, tmp_path / f"noise{suffix}")
    assert load(Noise, tmp_path / f"noise{suffix}") == noise != Noise()


def test_an_error_with_no_terms_survives_saving(tmp_path):
    noise = Noise(gates={"sx": {"pauli": {}}}, readout={"Q0": {"one_as_zero": 0}})
    save(noise, tmp_path / "noise.yaml")
    assert not any(NoiseModel(DEVICE, tmp_path / "noise.yaml").examples())
