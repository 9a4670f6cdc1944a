"""An RB experiment that pyGSTi saved: `edesign/` with its circuits, and `data/dataset.txt`."""

import json
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from drb_ctrl.analysis.layout import Layout
from drb_ctrl.analysis.recorder import Recorder
from drb_ctrl.core.design import Curve, as_bits
from drb_ctrl.interop.outcomes import Outcomes
from drb_ctrl.interop.pygsti.datasets import Row, circuit_key, read_dataset
from drb_ctrl.interop.tables import MAX_BYTES
from drb_schemas.descriptions import INTERLEAVED, MAIN
from drb_schemas.errors import InputError, quoted
from drb_schemas.files import read_text
from drb_schemas.named_protocols import described

_KINDS = {
    "DirectRBDesign": "direct",
    "CliffordRBDesign": "clifford",
    "InterleavedRBDesign": "clifford",
    "BinaryRBDesign": "binary",
    "MirrorRBDesign": "mirror",
}
_DATASET = Path("data", "dataset.txt")


@dataclass(frozen=True)
class _Circuit:
    name: str
    key: str
    variant: str
    depth: int
    target: str
    mask: str


def is_folder(folder: Path) -> bool:
    """Whether pyGSTi saved an experiment design here."""
    return (folder / "edesign" / "meta.json").is_file()


def read_folder(folder: Path, free_asymptote: bool | None, *, keep_copies: bool) -> Recorder:
    """By default A is fitted if the design's targets were not randomised, as in pyGSTi.

    A circuit that was drawn twice has one pooled row. pyGSTi's depth means count it twice, but
    the copies would pass for independent witnesses of scatter and of drift.
    """
    try:
        meta = _json(folder, "meta")
        kind, qubits = meta["type"].rpartition(".")[2], tuple(map(str, meta["qubit_labels"]))
        if kind not in _KINDS:
            raise InputError(
                f"{folder}: holds pyGSTi's {quoted(kind)}. The kinds that can be read are "
                f"{', '.join(_KINDS)}; for a combined design, give one of its subfolders."
            )
        parts = {MAIN: folder}
        if kind == "InterleavedRBDesign":
            parts = {MAIN: folder / "crb", INTERLEAVED: folder / "icrb"}
        circuits = [c for name, part in parts.items() for c in _circuits(part, name, len(qubits))]
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{folder / 'edesign'}: is not as pyGSTi writes it ({type(error).__name__}: {error}). "
            "Save the design again."
        ) from None
    path = _dataset_path(folder)
    rows = read_dataset(path, read_text(path, MAX_BYTES))
    if any(row.times for row in rows.values()):
        circuits = list({circuit.key: circuit for circuit in circuits}.values())
    elif not keep_copies:
        circuits = list({(c.key, c.variant, c.depth): c for c in circuits}.values())
    variants = np.array([circuit.variant for circuit in circuits])
    everything = slice(0, len(qubits))
    layout = Layout(
        _KINDS[kind],
        described(_KINDS[kind]),
        tuple(circuit.name for circuit in circuits),
        np.array([circuit.depth for circuit in circuits]),
        tuple(
            Curve(0, name, qubits, everything, np.flatnonzero(variants == name)) for name in parts
        ),
        as_bits([circuit.target for circuit in circuits]),
        as_bits([circuit.mask for circuit in circuits]),
        meta.get("randomizeout") is False if free_asymptote is None else free_asymptote,
        interleave="the interleaved circuit",
        estimates=("interleaved",) if INTERLEAVED in parts else (),
        random_targets=meta.get("randomizeout") is not False,
    )
    recorder = Recorder(layout)
    _outcomes(path, circuits, rows, len(qubits)).record(recorder)
    return recorder


def _json(folder: Path, name: str) -> Any:
    return json.loads(read_text(folder / "edesign" / f"{name}.json", MAX_BYTES))


def _dataset_path(folder: Path) -> Path:
    """A part of a combined design keeps its counts with the whole."""
    for holder in (folder, *folder.resolve().parents):
        if not is_folder(holder):
            break
        if (holder / _DATASET).is_file():
            return holder / _DATASET
    raise InputError(f"{folder}: holds a design but no counts. Save them as {_DATASET}.")


def _circuits(folder: Path, variant: str, width: int) -> list[_Circuit]:
    meta, ideals = _json(folder, "meta"), _json(folder, "idealout_lists")
    paulis = _json(folder, "measurements") if meta["type"].endswith("BinaryRBDesign") else None
    found = []
    for i, depth in enumerate(meta["depths"]):
        text = read_text(folder / "edesign" / f"circuit_lists{i}.txt", MAX_BYTES)
        lines = re.findall(r"^[ \t]*([^#\s]\S*)", text, re.M)
        for j, (line, ideal) in enumerate(zip(lines, ideals[i], strict=True)):
            if paulis is None:
                mask, target = "1" * width, ideal[0]
            else:
                # The sign of the measured Pauli becomes the parity of a target.
                mask = "".join("1" if letter == "Z" else "0" for letter in paulis[i][j])
                target = ("0" * mask.index("1") + {1: "0", -1: "1"}[ideal]).ljust(width, "0")
            if not re.fullmatch(f"[01]{{{width}}}", target) or len(mask) != width or depth < 0:
                raise ValueError(f"circuit {j} of depth {depth} has the target {target!r}")
            name = f"{folder.name}/circuit_lists{i}.txt:{j + 1}"
            found.append(_Circuit(name, circuit_key(line), variant, int(depth), target, mask))
    return found


def _outcomes(path: Path, circuits: list[_Circuit], rows: dict[str, Row], width: int) -> Outcomes:
    """Identical circuits share one pooled row, which is divided equally among them."""
    copies = Counter(circuit.key for circuit in circuits)
    own = [rows.get(circuit.key, Row()) for circuit in circuits]
    if not any(any(row.counts) for row in own):
        raise InputError(f"{path}: has counts for none of the design's circuits.")
    strings = [outcome for row in own for outcome in row.outcomes]
    for outcome in dict.fromkeys(strings):
        if not re.fullmatch(f"[01]{{{width}}}", outcome):
            raise InputError(f"{path}: outcome {quoted(outcome)} is not a string of {width} bits.")
    sizes = [len(row.counts) for row in own]
    shares = np.repeat([1 / copies[circuit.key] for circuit in circuits], sizes)
    times = np.array([time for row in own for time in row.times], dtype=float)
    return Outcomes(
        np.repeat(np.arange(len(own)), sizes),
        as_bits(strings),
        np.concatenate([row.counts for row in own]) * shares,
        times if len(times) else None,
    )
