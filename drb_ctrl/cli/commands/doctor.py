"""`drb doctor`."""

from pathlib import Path
from typing import Annotated

import typer

from drb_ctrl.cli import link_options
from drb_ctrl.cli.options import JsonOption
from drb_ctrl.cli.results import write
from drb_ctrl.cli.terminal import print_json

app = typer.Typer()

_VERDICTS = {True: ("ok", None), False: ("FAILED", "red"), None: ("skipped", "yellow")}


@app.command()
def doctor(
    endpoint: Annotated[str, typer.Argument(metavar="ENDPOINT", help="The controller to check.")],
    device: Annotated[
        Path | None, link_options.option("FILE", "The device that the controller ought to serve.")
    ] = None,
    qubits: Annotated[
        str | None, link_options.option("Q0,Q1,..", "The qubits in use. Default: all.")
    ] = None,
    key: link_options.Key = None,
    controller_key: link_options.ControllerKey = None,
    wait: link_options.Wait = "0",
    timeout: link_options.Timeout = "60s",
    as_json: JsonOption = False,
) -> None:
    """Check a controller: its protocol, clock, bit order, gates and edges.

    This plays short circuits on the device. The exit code is 1 if any check fails.
    """
    import drb_ctrl

    found = drb_ctrl.doctor(
        endpoint,
        device=device,
        qubits=qubits,
        key=key,
        controller_key=controller_key,
        wait=wait,
        timeout=timeout,
    )
    if as_json:
        print_json(found)
    else:
        for finding in found.findings:
            word, style = _VERDICTS[finding.passed]
            write(f"{word:<8}{finding.check}: {finding.message}", style)
    if not found.passed:
        raise typer.Exit(1)
