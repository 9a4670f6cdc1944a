"""An append-only file of checksummed records, which tells a torn tail from damage.

After `MAGIC`, each record is a head, a header and a payload. The head holds a mark, the two
lengths, a CRC-32 of everything recorded so far, and a CRC-32 of its own.
"""

import contextlib
import mmap
import os
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from drb_schemas.errors import DrbError, InputError

MAGIC = b"drb-journal 1\n"

_MARK = b"\xf0DRB"
_FIELDS = struct.Struct("<4sIII")
_HEAD_BYTES = _FIELDS.size + 4


@dataclass(frozen=True)
class Position:
    """The end of a whole record, with the running checksum there."""

    offset: int = 0
    crc: int = 0


def read_records(path: Path) -> Iterator[tuple[bytes, bytes, Position]]:
    """Each whole record's header, payload and end. Raises on damage, and stops at a torn tail."""
    with path.open("rb") as file:
        size, first = os.fstat(file.fileno()).st_size, file.read(len(MAGIC))
        if first != MAGIC:
            if size <= len(MAGIC) and MAGIC.startswith(first.rstrip(b"\0")):
                return
            if first.startswith(MAGIC[:-2]) and first[-2:-1].isdigit():
                raise InputError(f"{path}: is of a newer format. Upgrade drb-ctrl.")
            if not any(first) and not _has_head(file, 0):
                return
            raise damage(path, 0)
        at = Position(len(MAGIC))
        while at.offset < size:
            if (fields := _fields(file.read(_HEAD_BYTES))) is None:
                if _has_head(file, at.offset + 1, size):
                    raise damage(path, at.offset)
                return
            end = Position(at.offset + _HEAD_BYTES + fields[0] + fields[1], fields[2])
            if end.offset > size:
                if _has_head(file, at.offset + 1, size):
                    raise damage(path, at.offset)
                return
            header, payload = file.read(fields[0]), file.read(fields[1])
            if zlib.crc32(payload, zlib.crc32(header, at.crc)) != end.crc:
                # A record is synced before the next is begun, so only the last can be unfinished.
                if end.offset < size:
                    raise damage(path, at.offset)
                return
            yield header, payload, end
            at = end


def _fields(head: bytes) -> tuple[int, int, int] | None:
    if len(head) < _HEAD_BYTES or head[-4:] != zlib.crc32(head[:-4]).to_bytes(4, "little"):
        return None
    mark, header_bytes, payload_bytes, crc = _FIELDS.unpack(head[:-4])
    return (header_bytes, payload_bytes, crc) if mark == _MARK else None


def _has_head(file: BinaryIO, start: int, end: int = 0) -> bool:
    with mmap.mmap(file.fileno(), end, access=mmap.ACCESS_READ) as data:
        while (start := data.find(_MARK, start)) >= 0:
            if _fields(data[start : start + _HEAD_BYTES]):
                return True
            start += 1
    return False


def damage(path: Path, offset: int) -> InputError:
    """The error for a record that begins at `offset`, and cannot be what was written."""
    return InputError(
        f"{path}: is damaged at byte {offset:,}, so its shots cannot be trusted. Restore it from "
        f"a backup, or copy the folder and cut the copy's journal to {offset} bytes to keep the "
        "shots before the damage."
    )


def append_record(path: Path, at: Position, header: bytes, payload: bytes) -> Position:
    """Write a record after `at`, in place of anything unfinished there, and sync it."""
    crc = zlib.crc32(payload, zlib.crc32(header, at.crc))
    fields = _FIELDS.pack(_MARK, len(header), len(payload), crc)
    head = (b"" if at.offset else MAGIC) + fields + zlib.crc32(fields).to_bytes(4, "little")
    try:
        with path.open("ab") as file:
            if file.tell() > at.offset:
                file.truncate(at.offset)
            elif file.tell() < at.offset:
                raise DrbError(f"{path}: was cut short or removed while the run was writing to it.")
            file.write(head + header + payload)
            file.flush()
            os.fsync(file.fileno())
        if not at.offset:
            sync(path.parent)
    except OSError as error:
        # After a failed sync the bytes may read back well and still not be on the disk.
        with contextlib.suppress(OSError):
            os.truncate(path, at.offset)
        raise DrbError(f"{path}: cannot be written ({error.strerror}). Make room.") from None
    return Position(at.offset + len(head) + len(header) + len(payload), crc)


def sync(path: Path) -> None:
    """Put a file, or a folder's list of files, on the disk, where the system allows it."""
    with contextlib.suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
