"""`drb run`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from drb_ctrl.cli import link_options as link
from drb_ctrl.cli.options import DeviceArgument, JsonOption, with_design_options

if TYPE_CHECKING:
    from drb_schemas.experiment import Experiment

app = typer.Typer()


@app.command()
@with_design_options
def run(
    device: DeviceArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new or empty folder for the run.")],
    experiment: "Experiment",
    shots: link.Shots = None,
    precision: link.Precision = None,
    max_time: link.MaxTime = None,
    stop_on_drift: Annotated[
        bool, typer.Option("--stop-on-drift", help="Stop when the live drift alarm goes off.")
    ] = False,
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
    """Design an experiment, measure it and fit it live.

    Without --controller, the backend is started as a child process.
    """
    given = dict(locals())
    import drb_ctrl
    from drb_ctrl.cli.live import drive

    given["options"] = link.pairs("--option", options)
    del given["as_json"]
    drive(partial(drb_ctrl.run, **given), out, as_json)
