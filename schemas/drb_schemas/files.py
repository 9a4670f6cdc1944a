"""The one place that reads what users typed or saved, and that replaces a file atomically."""

import codecs
import json
import logging
import os
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from drb_schemas.base import ModelT, parse
from drb_schemas.errors import InputError, quoted

MAX_DOCUMENT_BYTES = 4_000_000
_MAX_VALUES = 1_000_000

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

StrPath = str | os.PathLike[str]

_log = logging.getLogger(__name__)


def read_text(path: StrPath, max_bytes: int = MAX_DOCUMENT_BYTES) -> str:
    """A file's text with plain line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    try:
        with Path(path).open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if len(raw) > max_bytes:
        raise InputError(f"{path}: is larger than the limit of {max_bytes:,} bytes.")
    for encoding in _encodings(raw):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
            if encoding == "cp1252":
                _report_code_page(path, text)
            return text
    raise InputError(f"{path}: is not text in a known encoding. Save it as UTF-8 text.")


def _report_code_page(path: StrPath, text: str) -> None:
    """A code page leaves no mark in a file, so the user gets to see what was assumed."""
    number, line = next((k, s) for k, s in enumerate(text.split("\n"), 1) if not s.isascii())
    _log.warning(
        "%s: is not UTF-8, and was read as Windows-1252. If line %d should not read %s, save the "
        "file as UTF-8.",
        path,
        number,
        quoted(line.strip()),
    )


def _encodings(raw: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return (encoding,)
    if b"\0" in raw[:2]:
        return ("utf-16-be" if raw[0] == 0 else "utf-16-le",)
    return ("utf-8", "cp1252")


def read_data(path: StrPath) -> Any:
    """The plain data in a YAML, JSON or TOML file; any other suffix is read as YAML."""
    text = read_text(path).replace("\N{NO-BREAK SPACE}", " ")
    readers: dict[str, Callable[[str], Any]] = {".json": _from_json, ".toml": tomllib.loads}
    reader = readers.get(Path(path).suffix.lower(), _from_yaml)
    try:
        data = reader(text) if text.strip() else None
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply.") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    if data is None:
        raise InputError(f"{path}: is empty.")
    # YAML aliases let a tiny file stand for a huge or endless one.
    pending, seen = [data], 0
    while pending:
        item = pending.pop()
        if isinstance(item, dict | list):
            seen += len(item)
            if seen > _MAX_VALUES:
                raise InputError(f"{path}: holds more than the limit of {_MAX_VALUES:,} values.")
            pending.extend(item.values() if isinstance(item, dict) else item)
    return data


def _from_json(text: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key, value in pairs:
            if key in mapping:
                raise ValueError(f"{quoted(key)} is given twice. Keep one.")
            mapping[key] = value
        return mapping

    return json.loads(text, object_pairs_hook=without_repeats)


def _from_yaml(text: str) -> Any:
    from ruamel.yaml import YAML
    from ruamel.yaml.error import MarkedYAMLError, YAMLError

    try:
        # A tab of two spaces keeps the keys of a list's item in line with the one after its "- ".
        return YAML(typ="safe", pure=True).load(text.expandtabs(2))
    except MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        advice = " Indent with spaces, not tabs." if "\t" in text else ""
        raise ValueError(f"{line}not valid YAML ({error.problem}).{advice}") from None
    except (YAMLError, TypeError) as error:
        raise ValueError(f"not valid YAML ({str(error).splitlines()[0]}).") from None


def load(model: type[ModelT], source: ModelT | StrPath) -> ModelT:
    """The model in a file. A model passes through, so that functions can accept either."""
    if isinstance(source, BaseModel):
        return parse(model, source, model.__name__)
    return parse(model, read_data(source), str(source))


def save(document: BaseModel, path: StrPath) -> None:
    """Write a model as JSON, TOML or YAML, by the suffix; `load` gives it back."""
    suffix = Path(path).suffix.lower()
    if suffix == ".json":
        write_atomically(path, document.model_dump_json(indent=1, by_alias=True) + "\n")
        return
    full = document.model_dump(mode="json", by_alias=True, include={"format_version"})
    # TOML alone has no null.
    data = full | document.model_dump(
        mode="json", by_alias=True, exclude_defaults=True, exclude_none=suffix == ".toml"
    )
    if suffix == ".toml":
        import tomli_w

        write_atomically(path, tomli_w.dumps(data))
        return
    from io import StringIO

    from ruamel.yaml import YAML

    yaml, text = YAML(typ="safe", pure=True), StringIO()
    yaml.representer.sort_base_mapping_type_on_output = False
    # One key a line, while lists of plain values stay on theirs.
    yaml.representer.yaml_representers = yaml.representer.yaml_representers | {
        dict: lambda dumper, item: dumper.represent_mapping("tag:yaml.org,2002:map", item, False)
    }
    yaml.dump(data, text)
    write_atomically(path, text.getvalue())


def write_atomically(path: StrPath, text: str) -> None:
    """Write, sync and rename, so that readers see the old file or the new one, never a part."""
    path = Path(path)
    partial = path.with_name(f".{path.name}.{os.urandom(4).hex()}.partial")
    try:
        with partial.open("w", encoding="utf-8", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        if partial.exists():
            partial.unlink()
        raise InputError(f"{path}: cannot be written ({error.strerror}).") from None
