"""The files that users type. An input's first line is a file name, such as `device.toml`."""

import json

import tomli_w

from drb_schemas.checks import CheckSpec
from drb_schemas.device import Device
from drb_schemas.errors import InputError
from drb_schemas.experiment import Experiment
from drb_schemas.files import load, read_data, save
from drb_schemas.noise import Noise
from drb_schemas.pulses import Pulses
from drb_schemas.transmons import Transmons
from drb_schemas.wiring import LabOneQWiring, QbloxWiring
from tests.fuzzing.target import Target, keys_of, written
from tests.support import ROOT

MODELS = {
    "device": Device,
    "experiment": Experiment,
    "noise": Noise,
    "checks": CheckSpec,
    "calibration": Pulses,
    "physics": Transmons,
    "qblox": QbloxWiring,
    "laboneq": LabOneQWiring,
}
_NAMES = {f"{kind}.{suffix}".encode() for kind in MODELS for suffix in ("yaml", "json", "toml")}
_WORDS = (
    "&a |*a|<<: *a|? |- |---\n|%YAML 1.1\n---\n|!!binary |!!set |!!omap |!!pairs |!!int |!!str "
)
_WORDS += (
    "|!!float |!!bool |!!timestamp |!x |2025-13-01|2025-03-31|0x1f|0o7|1_0|.inf|.nan|~|=|\t|\\"
)
_WORDS += "|pi/2|pi/0|90 deg|0,5%|5 GHz|1e9 d|1.5x|all|ring|clifford|default|Q0-Q1|every-edge|1j"


def _seeds():
    folder = ROOT / "tests/formats/v1"
    for path in sorted([*folder.iterdir(), *(folder / "pulses").iterdir()]):
        if path.stem in MODELS and path.is_file():
            yield f"{path.name}\n".encode() + path.read_bytes()
            yield f"{path.stem}.json\n{json.dumps(read_data(path))}".encode()
    yield f"device.toml\n{tomli_w.dumps(read_data(folder / 'device.yaml'))}".encode()
    small = "qubits: 2\nedges: all\none_qubit_gates: clifford\ntwo_qubit_gate: cz\n"
    yield b"device.yaml\n" + small.encode("utf-16")
    yield f"device.yaml\n{small}durations: {{<<: &a {{cz: 1 µs}}}}\n".encode("cp1252")


def read(data, folder):
    name, _, content = data.partition(b"\n")
    if name not in _NAMES:
        raise InputError("is no kind of file.")
    path = written(folder, name.decode(), content)
    return load(MODELS[path.stem], path)


def cross_check(data, folder):
    """What is saved, in any format, opens the same."""
    document = read(data, folder)
    for suffix in ("json", "yaml"):
        save(document, path := folder / f"saved.{suffix}")
        assert load(type(document), path).model_dump() == document.model_dump()


TARGET = Target(
    read,
    list(_seeds()),
    _WORDS.encode().split(b"|") + keys_of(*MODELS.values()),
    [f"*/drb_schemas/{name}.py" for name in ("files", "formats", "base", "quantities", "device")],
    cross_check,
)
