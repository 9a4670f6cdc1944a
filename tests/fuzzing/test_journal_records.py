"""Records whose checksums hold, and whose contents do not."""

import json
import shutil
import struct

import pytest

import drb_ctrl
from tests.fuzzing.journal import RUN, sealed


def record(circuit=5, time=1.8e9, bits=b"\1", **header):
    event = {"kind": "taken", "boot": "b", "job": 1, "programs": 1, "repetitions": 1, "bits": 2}
    line = json.dumps({"time": 0, "event": event | header}).encode()
    return line + b"\n" + struct.pack("<Id", circuit, time) + bits


def folder_with(tmp_path, data):
    folder = shutil.copytree(RUN, tmp_path / "run")
    (folder / "journal.bin").write_bytes(sealed(data))
    return folder


def test_a_record_written_from_the_docs_is_read(tmp_path):
    assert drb_ctrl.analyze(folder_with(tmp_path, b"z" + record())).shots == 1


@pytest.mark.parametrize(
    "data",
    [
        b"z" + record(circuit=6),
        b"z" + record(time=float("nan")),
        b"z" + record(time=1e300),
        b"z" + record(bits=b"\1\0"),
        b"z" + record().replace(b'"bits": 2', b'"bits": 3'),
        b"z" + record(repetitions=2),
        b"z" + record(programs=10**400),
        b"p" + record(),
        b"z\xff",
    ],
    ids=[
        "circuit",
        "no time",
        "huge time",
        "long",
        "width",
        "short",
        "huge",
        "not zlib",
        "not JSON",
    ],
)
def test_a_record_that_cannot_be_of_this_run_is_damage(tmp_path, data):
    with pytest.raises(drb_ctrl.InputError, match="is damaged at byte 14,"):
        drb_ctrl.analyze(folder_with(tmp_path, data))
