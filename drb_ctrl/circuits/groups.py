"""Checks the groups of qubits that an experiment asks for."""

import rustworkx

from drb_ctrl.core.register import Register
from drb_schemas.device import Device
from drb_schemas.errors import FieldError, first_few, quoted
from drb_schemas.exclusions import members
from drb_schemas.experiment import Experiment


def checked_groups(device: Device, experiment: Experiment) -> tuple[tuple[str, ...], ...]:
    """The groups under the device's own labels: each connected, and no two in each other's way."""
    groups = tuple(
        tuple(device.label(typed, "qubits") for typed in group)
        for group in experiment.qubits or (device.qubits,)
    )
    owners: dict[int, int] = {}
    for number, group in enumerate(groups):
        for label in group:
            if (owner := owners.get(device.hardware[label])) is not None:
                where = "twice in one group" if owner == number else "in two groups"
                raise FieldError(f"{quoted(label)} is {where}. List each qubit once.", "qubits")
            owners[device.hardware[label]] = number
        parts = rustworkx.connected_components(Register(device, group).graph)
        if len(parts) > 1:
            apart = [group[qubit] for qubit in sorted(min(parts, key=lambda p: (len(p), -min(p))))]
            raise FieldError(
                f"the group is not connected: no edge joins {first_few(apart)} to the rest. Add "
                "the qubits between them, leave them out, or make them another group of `qubits`.",
                "qubits",
            )
    for edges in members(device.exclusive_sets):
        pairs = [(a, b) for a, b in map(sorted, edges) if owners.get(a, -1) == owners.get(b)]
        if rivals := [pair for pair in pairs if owners[pair[0]] != owners[pairs[0][0]]]:
            labels = {index: label for label, index in device.hardware.items()}
            both = " and ".join("-".join(labels[q] for q in edge) for edge in (pairs[0], rivals[0]))
            raise FieldError(
                f"{both} may not run together, but are in different groups. Join the groups, "
                "or run them separately.",
                "qubits",
            )
    if experiment.crosstalk and len(groups) < 2:
        raise FieldError("needs two or more groups. List more in `qubits`.", "crosstalk")
    return groups
