"""`drb export`."""

from pathlib import Path
from typing import Annotated

import typer

from drb_ctrl.cli.link_options import option
from drb_schemas.errors import InputError, quoted, suggestion

app = typer.Typer()


@app.command()
def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A design or run folder.")],
    out: Annotated[Path, option("DIR", "A new folder, which gets one file for each circuit.")],
    kind: Annotated[
        str,
        option(
            "NAME",
            "openpulse (default): OpenQASM 3 with cal and defcal. png: a plot of the schedule.",
            "--format",
        ),
    ] = "openpulse",
    calibration: Annotated[
        Path | None, option("FILE", "Pulse calibrations. Default: the run's, or the device's own.")
    ] = None,
    circuit: Annotated[
        list[str] | None,
        option("NAME", "A circuit, such as d0008_000. Repeat it. Default for openpulse: all."),
    ] = None,
) -> None:
    """Write a design's circuits as pulses."""
    from drb_ctrl.api.pulses import export_openpulse, export_plots

    writers = {"openpulse": export_openpulse, "png": export_plots}
    if (write := writers.get(kind.strip().casefold())) is None:
        raise InputError(f"--format: {quoted(kind)} is not known. {suggestion(kind, writers)}")
    paths = write(folder, out, calibration=calibration, circuits=circuit or ())
    typer.echo(f"Wrote {paths[0]}" if len(paths) == 1 else f"Wrote {len(paths):,} files to {out}")
