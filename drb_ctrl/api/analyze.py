"""Analyses whatever a path holds: a run, a design with counts, or another tool's files."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

from drb_ctrl.analysis.layout import Layout
from drb_ctrl.analysis.recorder import Recorder
from drb_ctrl.analysis.summary import summarize
from drb_ctrl.core.design import is_design, read_design
from drb_ctrl.interop import successes
from drb_ctrl.interop.counts import COUNT_COLUMNS, BitOrder, Counts, read_counts
from drb_ctrl.interop.pygsti import datasets, folders
from drb_ctrl.interop.tables import MAX_BYTES, find_header
from drb_ctrl.runs.results import final_result
from drb_schemas.base import Model, parse
from drb_schemas.errors import InputError
from drb_schemas.files import StrPath, read_text
from drb_schemas.quantities import AnyCase
from drb_schemas.results import FitMethod, Result

Asymptote = Literal["fixed", "free"]


class _AnalysisOptions(Model):
    num_qubits: int | None
    bit_order: Annotated[BitOrder | None, AnyCase]
    fit: Annotated[FitMethod, AnyCase]
    asymptote: Annotated[Asymptote | None, AnyCase]
    protocol: Annotated[str | None, AnyCase]
    error_map: bool | None

    @property
    def free(self) -> bool | None:
        return None if self.asymptote is None else self.asymptote == "free"


def analyze(
    path: StrPath,
    num_qubits: int | None = None,
    *,
    counts: Counts | None = None,
    bit_order: BitOrder | None = None,
    fit: FitMethod = "weighted",
    asymptote: Asymptote | None = None,
    protocol: str | None = None,
    error_map: bool | None = None,
) -> Result:
    """Fit the decays in a folder or file, and test them for drift if the data carry times.

    `path` is a run folder; a design folder, with `counts` measured elsewhere; a table of
    `depth,successes,shots`, with `num_qubits` and perhaps `protocol`; or a pyGSTi folder, RB
    summary or time-stamped data set. `counts` is a file, or dictionaries such as Qiskit's, by
    circuit name or in the design's order. `bit_order` is the end of their strings at which c[0]
    stands. `fit="plain"` is the papers' unweighted fit with a bootstrap. `asymptote` overrides
    whether A is fitted. `error_map` says whether to find each gate's error too, which takes one of
    our own designs; by default it is done where it is quick.
    """
    given = {
        "num_qubits": num_qubits,
        "bit_order": bit_order,
        "fit": fit,
        "asymptote": asymptote,
        "protocol": protocol,
        "error_map": error_map,
    }
    options = parse(_AnalysisOptions, given, "options")
    path = Path(path)
    if bit_order is not None and counts is None:
        raise InputError("`bit_order` describes a file of counts. Add `counts`, or drop it.")
    if is_design(path):
        result = _analyze_design(path, counts, options)
    elif counts is not None:
        raise InputError(f"{path}: is not a design folder, which `counts` needs for its targets.")
    elif error_map:
        raise InputError(
            f"{path}: is not a design or run folder, and an error map needs the circuits' gates. "
            "Drop `error_map`."
        )
    else:
        result = summarize(_read(path, options), method=options.fit)
    sizes = {len(group.qubits) for group in result.groups if group.qubits}
    if options.num_qubits is not None and sizes - {options.num_qubits}:
        raise InputError(f"{path}: is not of {num_qubits} qubits. Drop `num_qubits`.")
    if options.protocol not in (None, result.protocol):
        raise InputError(f"{path}: is not of {options.protocol} RB. Drop `protocol`.")
    return result


def _analyze_design(folder: Path, counts: Counts | None, options: _AnalysisOptions) -> Result:
    from drb_ctrl.runs.error_maps import add_error_map

    design = read_design(folder)
    layout = Layout.of(design)
    recorder = Recorder(
        layout if options.free is None else replace(layout, free_asymptote=options.free)
    )
    if counts is not None:
        outcomes = read_counts(counts, design, options.bit_order)
        outcomes.record(recorder)
        result = final_result(design, recorder, method=options.fit, warnings=outcomes.warnings)
        return add_error_map(design, result, options.error_map, [outcomes.in_time_order()])

    from drb_ctrl.core.journal import read_shots, read_stop

    for shots in read_shots(design):
        recorder.add_shots(shots)
    if not recorder.shots.any():
        raise InputError(
            f"{folder}: holds circuits but no shots. Give counts measured elsewhere with "
            "`counts=FILE`, or go on with a run with drb resume."
        )
    result = final_result(design, recorder, method=options.fit, stopped=read_stop(folder))
    return add_error_map(design, result, options.error_map)


def _read(path: Path, options: _AnalysisOptions) -> Recorder:
    if folders.is_folder(path):
        return folders.read_folder(path, options.free, keep_copies=options.fit == "plain")
    if path.is_dir():
        raise InputError(
            f"{path}: holds neither our design.json nor pyGSTi's edesign/meta.json. Give a run "
            "folder, a pyGSTi folder or a file of data."
        )
    text = read_text(path, MAX_BYTES)
    if path.suffix.lower() == ".json":
        raise InputError(
            f"{path}: JSON is read only as counts: give the design's folder, with `counts=FILE`. "
            "For a saved result, give its run folder."
        )
    if not successes.is_summary(text) and find_header(text, successes.COLUMNS) is None:
        if datasets.is_dataset(text):
            return datasets.drift_recorder(path, datasets.read_dataset(path, text))
        if find_header(text, COUNT_COLUMNS) is not None:
            raise InputError(
                f"{path}: holds outcomes, which need their design's targets. Give the design's "
                "folder, with `counts=FILE`."
            )
    protocol = options.protocol or "direct"
    return successes.read_successes(path, text, options.num_qubits, protocol, options.free)
