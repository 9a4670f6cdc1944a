"""`drb keys`."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()


@app.command()
def keys(
    name: Annotated[
        Path,
        typer.Argument(metavar="NAME", help="The files' path without a suffix, as in keys/rack."),
    ],
) -> None:
    """Make a key pair for a controller or a client: NAME.key and NAME.key_secret."""
    from drb_adapters.link.keys import make_keys

    public, secret = make_keys(name)
    typer.echo(f"Wrote {public}, to give to the other side, and {secret}, to keep private.")
