import os
import shutil

import numpy as np
import pytest

import drb_ctrl
from drb_adapters.link.client import Client
from drb_adapters.link.frames import pack_shots
from drb_ctrl.core.design import read_design
from drb_ctrl.core.journal import open_journal, read_shots, read_stop
from drb_ctrl.core.records import MAGIC, read_records
from tests import racks


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("journal") / "run"
    racks.run(folder, racks.SMALL.model_copy(update={"circuits": 2}), shots=32)
    return folder


@pytest.fixture
def journal(original, tmp_path):
    return shutil.copytree(original, tmp_path / "run") / "journal.bin"


def ends(journal):
    return [end.offset for _, _, end in read_records(journal)]


def test_a_journal_cut_at_any_byte_gives_the_records_before_the_cut(journal):
    whole, offsets = journal.read_bytes(), ends(journal)
    for size in range(len(whole), -1, -1):
        os.truncate(journal, size)
        assert ends(journal) == [offset for offset in offsets if offset <= size]


def test_a_flipped_bit_anywhere_before_the_last_record_is_reported(journal):
    whole, offsets = journal.read_bytes(), ends(journal)
    for at in range(offsets[-2]):
        journal.write_bytes(whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :])
        with pytest.raises(drb_ctrl.InputError, match=r"damaged at byte|newer format"):
            ends(journal)


@pytest.mark.parametrize("order", [[0, 1, 3, 4, 5], [0, 1, 2, 2, 3, 4, 5], [0, 1, 3, 2, 4, 5]])
def test_records_removed_repeated_or_exchanged_are_never_fitted(journal, order):
    whole, cuts = journal.read_bytes(), [len(MAGIC), *ends(journal)]
    journal.write_bytes(MAGIC + b"".join(whole[cuts[k] : cuts[k + 1]] for k in order))
    for opened in (drb_ctrl.analyze, racks.resume):
        with pytest.raises(drb_ctrl.InputError, match="damaged at byte"):
            opened(journal.parent)


@pytest.mark.parametrize("filler", [b"", bytes(5000)], ids=["cut short", "padded with zeros"])
def test_a_torn_tail_is_dropped_with_a_notice_and_the_run_goes_on(journal, caplog, filler):
    offsets = ends(journal)
    journal.write_bytes(
        journal.read_bytes()[: offsets[-3]] + filler + (b"" if filler else b"\xf0DR")
    )
    assert drb_ctrl.analyze(journal.parent).shots == 8 * 16
    assert "unfinished record" in caplog.text
    assert read_stop(journal.parent) is None
    assert racks.resume(journal.parent) == drb_ctrl.analyze(journal.parent)
    assert drb_ctrl.analyze(journal.parent).shots == 8 * 32
    assert journal.with_suffix(f".torn-{offsets[-3]}").read_bytes() == (filler or b"\xf0DR")


def test_a_record_whose_second_half_never_reached_the_disk_is_a_torn_tail(journal):
    offsets = ends(journal)
    journal.write_bytes(journal.read_bytes()[: offsets[-2] - 30] + bytes(30))
    assert ends(journal) == offsets[:-2]


def test_shots_are_never_scored_against_a_table_that_was_sorted(journal):
    table = journal.with_name("circuits.csv")
    head, *lines = table.read_text().splitlines(keepends=True)
    table.write_text(head + "".join(lines[::-1]))
    with pytest.raises(drb_ctrl.InputError, match=r"circuits\.csv.*sorted"):
        drb_ctrl.analyze(journal.parent)


def test_a_second_writer_is_locked_out(tmp_path):
    refusals = []

    def intrude(result):
        if result.stopped is None:
            with pytest.raises(drb_ctrl.DrbError, match="another run is writing") as refusal:
                racks.resume(tmp_path / "run")
            refusals.append(refusal)

    assert racks.run(tmp_path / "run", shots=9, on_update=intrude).shots == 24 * 9
    assert refusals


def test_a_job_is_synced_before_the_controller_may_forget_it(tmp_path, monkeypatch):
    journal, synced, unsafe = tmp_path / "run/journal.bin", [b""], []
    fsync, release = os.fsync, Client.release

    def noting_fsync(descriptor):
        fsync(descriptor)
        if journal.exists() and os.path.samestat(os.fstat(descriptor), journal.stat()):
            synced.append(journal.read_bytes())

    def noting_release(client, job):
        unsafe.append(f'"job":{job},'.encode() not in synced[-1])
        release(client, job)

    monkeypatch.setattr(os, "fsync", noting_fsync)
    monkeypatch.setattr(Client, "release", noting_release)
    racks.run(tmp_path / "run", shots=32)
    # The first job is the load, which has no shots.
    assert unsafe == [True, False, False, False]


def test_times_and_bits_come_back_exactly_and_in_time_order(designed):
    design, rng = designed(racks.make_device(11), depths=[0], circuits=3), np.random.default_rng(1)
    times = 1.8e9 + rng.random((50, 3)) * 100
    bits = rng.integers(2, size=(50, 3, 11), dtype=np.uint8)
    writer = open_journal(read_design(design.folder), replay=pytest.fail)
    live = writer.add("boot", 1, [2, 0, 1], 11, pack_shots(times, bits))
    (stored,) = read_shots(design.folder)
    order = times.ravel().argsort()
    for shots in (live, stored):
        assert shots.times.tolist() == times.ravel()[order].tolist()
        assert shots.circuits.tolist() == np.tile([2, 0, 1], 50)[order].tolist()
        assert shots.bits.tolist() == bits.reshape(-1, 11)[order].tolist()


def test_a_clock_that_is_set_back_keeps_its_intervals_and_stays_in_order(designed):
    design = designed(racks.DEVICE, depths=[0], circuits=1)
    writer = open_journal(design, replay=pytest.fail)
    for job, start in enumerate([1000.0, 500.0, 510.0], 1):
        body = pack_shots(start + np.arange(2.0)[:, None], np.zeros((2, 1, 3), dtype=np.uint8))
        writer.add("boot", job, [0], 3, body)
    times = np.concatenate([shots.times for shots in read_shots(design.folder)])
    assert times == pytest.approx([1000, 1001, 1001, 1002, 1011, 1012], abs=1e-4)


def test_a_job_counts_once_also_after_a_visit_to_another_controller(designed):
    design = designed(racks.DEVICE, depths=[0], circuits=1)
    body = pack_shots(np.ones((1, 1)), np.zeros((1, 1, 3), dtype=np.uint8))
    writer = open_journal(design, replay=pytest.fail)
    writer.add("first", 7, [0], 3, body)
    writer.add("second", 2, [0], 3, body)
    reopened = open_journal(design, replay=lambda shots: None)
    assert [reopened.last_job(boot) for boot in ("first", "second", "third")] == [7, 2, 0]
