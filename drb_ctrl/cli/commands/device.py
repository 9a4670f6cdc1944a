"""`drb device`."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()
_device = typer.Typer(help="Make device files.", no_args_is_help=True)
app.add_typer(_device, name="device")


@_device.command("import")
def import_(
    source: Annotated[
        str, typer.Argument(metavar="SOURCE", help="A snapshot of a chip, as qiskit:FakeTorino.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The new device file: .yaml, .json or .toml.")
    ],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file.")] = False,
) -> None:
    """Write a device file from a Qiskit backend's coupling and calibration."""
    import drb_ctrl
    from drb_schemas.errors import InputError
    from drb_schemas.files import save

    if out.exists() and not overwrite:
        raise InputError(f"{out}: exists already. Choose another name, or add --overwrite.")
    device = drb_ctrl.import_device(source)
    out.parent.mkdir(parents=True, exist_ok=True)
    save(device, out)
    directed = "directed " if device.directed else ""
    edges = f"{len(device.edges)} {directed}{device.two_qubit_gate} edges"
    typer.echo(f"Wrote {out}: {len(device.qubits)} qubits, {edges}.")
