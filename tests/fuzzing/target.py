"""What a parser under fuzzing is, and the damage that is done to its inputs."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from drb_schemas.errors import DrbError

_TOKEN = re.compile(rb'"[^"\n]*"|[\w.%$+-]+|\s+|.', re.DOTALL)
_NUMBERS = "0 -1 1 2 0.5 -0.0 1e-320 1e308 1e999 nan inf NaN -Infinity 4294967296".split()
_NUMBERS += [str(2**63), "9" * 30, "9" * 400, "9" * 5000, "²", "٣"]
_OTHERS = ["", '""', "null", "true", "[]", "{}", "[[]]", '"\\ud800"', "\0", "é", "x" * 300]
ODD_VALUES = [value.encode() for value in _NUMBERS + _OTHERS]


@dataclass(frozen=True)
class Target:
    """`read(data, folder)` raises a `DrbError`, or asserts what holds of anything accepted."""

    read: Callable[[bytes, Path], object]
    seeds: Sequence[bytes]
    """Inputs that are accepted."""
    words: Sequence[bytes]
    """Of the format, for mutations to insert."""
    sources: Sequence[str]
    """The parser's files, as patterns."""
    cross_check: Callable[[bytes, Path], object] = lambda data, folder: None
    """More that holds of an accepted input, but is too slow to ask of each."""

    def accepts(self, data, folder):
        try:
            self.read(data, folder)
        except DrbError:
            return False
        return True

    def mutated(self, data, rng):
        """With a token or a line replaced, added, repeated or removed."""
        parts = data.splitlines(keepends=True) if rng.random() < 0.2 else _TOKEN.findall(data)
        words = [k for k, part in enumerate(parts) if part.strip(b" \n,:;{}[]")] or [0]
        at = rng.choice(words)
        new = rng.choice(rng.choice([ODD_VALUES, self.words, parts or self.words]))
        parts[at : at + (rng.random() < 0.7)] = [new]
        return b"".join(parts)


def written(folder, name, data):
    path = folder / name
    # Many file systems flush a file that is written over, which is slow.
    path.unlink(missing_ok=True)
    path.write_bytes(data)
    return path


def keys_of(*models):
    """The keys of some models and of those inside them, with their fixed words."""
    schemas = " ".join(json.dumps(model.model_json_schema()) for model in models)
    return sorted({word.encode() for word in re.findall(r'"([a-z][a-z0-9_-]*)"', schemas)})
