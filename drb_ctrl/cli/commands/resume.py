"""`drb resume`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from drb_ctrl.cli import link_options as link
from drb_ctrl.cli.options import JsonOption

app = typer.Typer()


@app.command()
def resume(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run or design folder.")],
    shots: Annotated[
        int | None, link.option("N", "Shots of each circuit, with those already taken.")
    ] = None,
    precision: link.Precision = None,
    max_time: link.MaxTime = None,
    stop_on_drift: Annotated[
        bool | None,
        typer.Option(help="Whether to stop on the live drift alarm.", show_default=False),
    ] = None,
    controller: link.Controller = None,
    backend: link.Backend = None,
    noise: link.Noise = None,
    calibration: link.Calibration = None,
    wiring: link.Wiring = None,
    options: link.Options = None,
    key: link.Key = None,
    controller_key: link.ControllerKey = None,
    wait: link.Wait = "0",
    timeout: link.Timeout = "60s",
    report: link.Report = True,
    as_json: JsonOption = False,
) -> None:
    """Go on with a run that was cut short, or take it further.

    What is not given is as the folder records it. Any of --shots, --precision and --max-time
    replaces all three.
    """
    given = dict(locals())
    import drb_ctrl
    from drb_ctrl.cli.live import drive

    given["options"] = link.pairs("--option", options)
    del given["as_json"]
    drive(partial(drb_ctrl.resume, **given), folder, as_json)
