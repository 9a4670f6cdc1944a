"""`drb report`."""

from pathlib import Path
from typing import Annotated

import typer

from drb_ctrl.cli.options import ErrorMapOption

app = typer.Typer()


@app.command()
def report(
    path: Annotated[
        Path,
        typer.Argument(
            metavar="PATH",
            help="A run folder; a result saved from --json; or a check spec, for its history.",
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where to write. Default: report.html in the folder."),
    ] = None,
    qubits: Annotated[
        list[str] | None,
        typer.Option(
            metavar="Q0,Q1,..",
            help="A group to draw in full. Repeat it for more. Default: all of up to three "
            "groups, or else the worst.",
        ),
    ] = None,
    error_map: ErrorMapOption = None,
) -> None:
    """Write a run or a history of checks as one self-contained HTML file."""
    import drb_ctrl

    written = drb_ctrl.write_report(path, out=out, qubits=qubits or (), error_map=error_map)
    typer.echo(f"Wrote {written}")
