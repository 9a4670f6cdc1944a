"""`drb check`."""

import logging
from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from drb_ctrl.cli import NOT_MEASURED, VerdictExit
from drb_ctrl.cli.options import JsonOption

app = typer.Typer()


class _Unrepeated(logging.Filter):
    """Each of a round's many runs would name the same backend."""

    _last = ""

    def filter(self, record: logging.LogRecord) -> bool:
        is_new, self._last = record.getMessage() != self._last, record.getMessage()
        return is_new or record.levelno >= logging.WARNING


@app.command()
def check(
    spec: Annotated[
        Path, typer.Argument(metavar="SPEC", help="The check spec: YAML, JSON or TOML.")
    ],
    every: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Go on, with a round every so often, such as 30m."),
    ] = None,
    rounds: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="With --every, stop after so many.")
    ] = None,
    metrics: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The Prometheus text file, written even if SPEC cannot be read."
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Check that qubits are in spec, and record the outcome.

    Exits with 0: in spec. 1: undecided, or drifting. 2: out of spec, or no usable decay.
    3: nothing measured.
    """
    import drb_ctrl
    from drb_ctrl.api.check import repeat
    from drb_ctrl.cli.live import on_signals
    from drb_ctrl.cli.terminal import print_json
    from drb_ctrl.report.check_wording import local_time
    from drb_ctrl.runs.interruption import Interruption

    if rounds is not None and every is None:
        raise typer.BadParameter("goes with --every.", param_hint="--rounds")
    for handler in logging.getLogger("drb_ctrl").handlers:
        handler.addFilter(_Unrepeated())
    cancel, code = Interruption(), NOT_MEASURED
    with on_signals(cancel.receive):
        if every is None:
            result = drb_ctrl.check(spec, metrics=metrics, cancel=cancel)
            if as_json:
                print_json(result)
            else:
                typer.echo(result.status)
            raise VerdictExit(result.exit_code)
        for result in islice(repeat(spec, every, metrics=metrics, cancel=cancel), rounds):
            line = f"{local_time(result.start_time, zone=True)} {result.status}"
            typer.echo(result.model_dump_json(ensure_ascii=True) if as_json else line)
            code = result.exit_code
    raise VerdictExit(code)
