"""The journal of a run. An input's first byte says how the rest becomes a file.

With `r`, it is the file as it is. Otherwise it is a list of records, which get true lengths and
checksums, so that what is inside them is read; with `z` their payloads are compressed as well.
"""

import shutil
import struct
import zlib
from dataclasses import replace

import numpy as np

import drb_ctrl
from drb_ctrl.core import journal
from drb_ctrl.core.design import read_design
from drb_ctrl.core.records import MAGIC, read_records
from drb_schemas.runs import JournalEntry
from tests.fuzzing.target import Target, keys_of, written
from tests.support import ROOT

RUN = ROOT / "tests/formats/v1/run"
DESIGN = read_design(RUN)
_BETWEEN = b"\n--\n"
_TRUE_SHOTS = [(shots.circuits.tolist(), shots.bits.tolist()) for shots in journal.read_shots(RUN)]


def sealed(data):
    """The file that an input stands for, laid out as the docs say."""
    if data[:1] == b"r":
        return data[1:]
    file, running = MAGIC, 0
    for record in data[1:].split(_BETWEEN):
        header, _, payload = record.partition(b"\n")
        if payload and data[:1] == b"z":
            payload = zlib.compress(payload, 1)
        running = zlib.crc32(header + payload, running)
        head = struct.pack("<4sIII", b"\xf0DRB", len(header), len(payload), running)
        file += head + struct.pack("<I", zlib.crc32(head)) + header + payload
    return file


def _seeds():
    records = [record[:2] for record in read_records(RUN / journal.FILE)]
    yield b"r" + (RUN / journal.FILE).read_bytes()
    yield b"p" + b"\n".join(records[4])
    opened = [head + b"\n" + (payload and zlib.decompress(payload)) for head, payload in records]
    for chosen in ([4], [1, 4, 5], [0, 4, 6, 9]):
        yield b"z" + _BETWEEN.join(opened[k] for k in chosen)


def read(data, folder):
    written(folder, journal.FILE, sealed(data))
    found = []
    try:
        state = journal.open_journal(replace(DESIGN, folder=folder), found.append).state
    finally:
        for torn in folder.glob("*.torn-*"):
            torn.unlink()
    assert state.shots == sum(len(shots.times) for shots in found)
    for shots in found:
        assert shots.bits.shape == (len(shots.circuits), DESIGN.targets.shape[1])
        assert set(shots.circuits.tolist()) <= set(range(len(DESIGN.circuits)))
        assert np.isfinite(shots.times).all()
        assert (shots.times[1:] >= shots.times[:-1]).all()
    if data[:1] == b"r":
        # Damage may cost the last records, and never changes a shot.
        kept = [(shots.circuits.tolist(), shots.bits.tolist()) for shots in found]
        assert kept == _TRUE_SHOTS[: len(kept)]


def cross_check(data, folder):
    """The run can be analysed."""
    run = shutil.copytree(RUN, folder / "run", dirs_exist_ok=True)
    written(run, journal.FILE, sealed(data))
    journal.read_history(run)
    if taken := sum(len(shots.times) for shots in journal.read_shots(run)):
        assert drb_ctrl.analyze(run).shots == taken


TARGET = Target(
    read,
    list(_seeds()),
    [b'"%s"' % word for word in keys_of(JournalEntry)] + [_BETWEEN, MAGIC, b"\0" * 20, b"\xff" * 8],
    ["*/core/records.py", "*/core/journal.py"],
    cross_check,
)
