"""`drb report`."""

from pathlib import Path
from typing import Annotated

import typer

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
) -> None:
    """Write a run or a history of checks as one self-contained HTML file."""
    import drb_ctrl

    typer.echo(f"Wrote {drb_ctrl.write_report(path, out=out, qubits=qubits or ())}")
