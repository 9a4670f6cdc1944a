"""CURVE keys, in the certificate files that other ZeroMQ tools also read."""

import logging
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import zmq

from drb_schemas.errors import InputError
from drb_schemas.files import StrPath, read_text

PUBLIC, SECRET = ".key", ".key_secret"

_log = logging.getLogger(__name__)
_Z85 = r"[0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{}@%$#]{40}"


@dataclass(frozen=True)
class KeyPair:
    """Both keys, in Z85."""

    public: bytes
    secret: bytes = field(repr=False)


def make_keys(name: StrPath) -> tuple[Path, Path]:
    """Write a new pair as `name.key` and `name.key_secret`, which only its owner can read."""
    if Path(name).is_dir():
        raise InputError(f"{name}: is a folder. Add a name for the keys, as in {Path(name, 'me')}.")
    paths = Path(f"{name}{PUBLIC}"), Path(f"{name}{SECRET}")
    if taken := [path for path in paths if os.path.lexists(path)]:
        raise InputError(f"{taken[0]}: exists, and a key is never replaced. Choose another name.")
    public, secret = (key.decode() for key in zmq.curve_keypair())
    text = f'# ZeroMQ CURVE certificate, format version 1\ncurve\n    public-key = "{public}"\n'
    try:
        paths[0].parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        private = os.open(paths[1], os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        with os.fdopen(private, "w", encoding="ascii") as file:
            file.write(f'{text}    secret-key = "{secret}"\n')
        paths[0].write_text(text, encoding="ascii")
    except OSError as error:
        raise InputError(f"{paths[1]}: cannot be written ({error.strerror}).") from None
    return paths


def read_public(path: StrPath) -> bytes:
    """The public key in a file."""
    return _read(path, "public", PUBLIC)


def read_pair(path: StrPath) -> KeyPair:
    """The keys in a `.key_secret` file."""
    secret = _read(path, "secret", SECRET)
    if os.name == "posix" and Path(path).stat().st_mode & 0o077:
        _log.warning("%s can be read by other users. Make it private with chmod 600.", path)
    return KeyPair(zmq.curve_public(secret), secret)


def read_allowed(paths: Iterable[StrPath]) -> frozenset[bytes]:
    """The public keys in these files, and in the `.key` files of these folders."""
    files: list[Path] = []
    for path in map(Path, paths):
        found = sorted(path.glob(f"*{PUBLIC}")) if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path}: holds no {PUBLIC} file. Put the clients' public keys there.")
        files += found
    return frozenset(map(read_public, files))


def _read(path: StrPath, kind: str, suffix: str) -> bytes:
    line = re.search(rf"(?im)^\s*{kind}-key\s*=\s*[\"']({_Z85})[\"']", read_text(path, 100_000))
    if line is None or not _is_key(line[1].encode()):
        raise InputError(f"{path}: holds no {kind} key. Give a {suffix} file made by drb keys.")
    return line[1].encode()


def _is_key(text: bytes) -> bool:
    """Not every 40 characters of Z85 stand for 32 bytes."""
    try:
        zmq.curve_public(text)
    except zmq.ZMQError:
        return False
    return True
