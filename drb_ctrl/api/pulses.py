"""A design's circuits as pulses: OpenPulse files, and pictures of their schedules."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from drb_adapters.program import Program
from drb_adapters.pulses.calibration import Calibration
from drb_adapters.pulses.openpulse import openpulse
from drb_adapters.pulses.schedule import lower
from drb_adapters.qasm import Reader
from drb_ctrl.core.design import Design, read_design
from drb_ctrl.runs.folder import read_run
from drb_schemas.errors import InputError, quoted, suggestion
from drb_schemas.files import StrPath, require_plain_path, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def export_openpulse(
    folder: StrPath,
    out: StrPath,
    *,
    calibration: StrPath | None = None,
    circuits: Sequence[str] = (),
) -> list[Path]:
    """Write `out/<circuit>.qasm` for the named circuits of a design or run, or for all.

    `calibration` defaults to the one that the run used, or else to the device's own. Nothing is
    written unless every circuit can be played.
    """
    design, pulses = _open(folder, calibration)
    _require_unused(Path(out))
    texts = {name: openpulse(program, pulses) for name, program in _programs(design, circuits)}
    _make(Path(out))
    paths = [Path(out) / f"{name}.qasm" for name in texts]
    for path, text in zip(paths, texts.values(), strict=True):
        write_atomically(path, text)
    return paths


def plot_schedule(folder: StrPath, circuit: str, *, calibration: StrPath | None = None) -> "Figure":
    """One circuit's pulses over time, a row for each frame; `calibration` is as for the export."""
    ((_, figure),) = _figures(folder, calibration, [circuit])
    return figure


def export_plots(
    folder: StrPath, out: StrPath, *, calibration: StrPath | None, circuits: Sequence[str]
) -> list[Path]:
    """Save `plot_schedule` of each named circuit as `out/<circuit>.png`."""
    if not circuits:
        example = read_design(folder).circuits[0].circuit
        raise InputError(f"Say which circuit to draw, as in `circuit={example}`.")
    _require_unused(Path(out))
    drawn = _figures(folder, calibration, circuits)
    figures = {Path(out) / f"{name}.png": figure for name, figure in drawn}
    _make(Path(out))
    for path, figure in figures.items():
        figure.savefig(path)
    return list(figures)


def _figures(
    folder: StrPath, calibration: StrPath | None, circuits: Sequence[str]
) -> Iterator[tuple[str, "Figure"]]:
    from drb_ctrl.report.schedules import draw_schedule

    design, pulses = _open(folder, calibration)
    for name, program in _programs(design, circuits):
        yield name, draw_schedule(lower(program, pulses), name)


def _open(folder: StrPath, calibration: StrPath | None) -> tuple[Design, Calibration]:
    design = read_design(folder)
    if calibration is None and (run := read_run(Path(folder))) and run.target.calibration:
        calibration = Path(folder) / run.target.calibration
    return design, Calibration(design.device, calibration)


def _programs(design: Design, names: Sequence[str]) -> Iterator[tuple[str, Program]]:
    rows = {row.circuit: row for row in design.circuits}
    with closing(Reader(design.device)) as reader:
        for typed in ([names] if isinstance(names, str) else names) or rows:
            if (name := typed.strip().casefold().removesuffix(".qasm")) not in rows:
                hint = suggestion(name, rows)
                raise InputError(f"{design.folder}: has no circuit {quoted(typed)}. {hint}")
            yield name, reader.read(design.qasm(rows[name]))


def _require_unused(out: Path) -> None:
    """The files have the names of the design's own, which must never be replaced."""
    require_plain_path(out)
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out}: exists, and is not an empty folder. Choose another.")


def _make(out: Path) -> None:
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out}: cannot be made ({error.strerror}). Choose another.") from None
