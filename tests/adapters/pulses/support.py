"""The shipped transmon examples, and edited copies of their files."""

import json
from functools import cache, reduce

import drb_ctrl
from drb_adapters.pulses.calibration import Calibration
from drb_adapters.qasm import Reader
from drb_schemas.files import read_data
from drb_schemas.transmons import Transmons
from tests.support import ROOT

TWO, FIVE = ROOT / "examples/pulses/two", ROOT / "examples/pulses/five"


@cache
def device_of(example):
    return drb_ctrl.load(drb_ctrl.Device, example / "device.yaml")


def coherent(example):
    return drb_ctrl.load(Transmons, example / "physics.yaml").coherent()


@cache
def _text(path):
    return json.dumps(read_data(path))


def edited(path, folder, changes):
    """A copy in which each "a/b/0/c" has a new value, or is gone if that is None."""
    data = json.loads(_text(path))
    for place, value in changes.items():
        *parents, key = place.split("/")
        parent = reduce(lambda at, k: at[int(k) if isinstance(at, list) else k], parents, data)
        if value is None:
            del parent[key]
        else:
            parent[key] = value
    copy = folder / f"{path.stem}.json"
    copy.write_text(json.dumps(data))
    return copy


def calibration_of(example, folder=None, changes=None):
    path = example / "calibration.yaml"
    return Calibration(device_of(example), edited(path, folder, changes) if changes else path)


def program(body, example=TWO, measured=(0, 1)):
    reads = "".join(f"c[{k}] = measure ${qubit};\n" for k, qubit in enumerate(measured))
    head = f'OPENQASM 3.0;\ninclude "stdgates.inc";\nbit[{len(measured)}] c;\n'
    return Reader(device_of(example)).read(head + body.replace("; ", ";\n") + "\n" + reads)


def programs_of(design):
    reader = Reader(design.device)
    return [reader.read(design.qasm(row)) for row in design.circuits]
