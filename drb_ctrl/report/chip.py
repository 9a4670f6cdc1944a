"""The chip's map, coloured by error."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure

from drb_ctrl.report import canvas
from drb_ctrl.report.canvas import FAINT, INK, MUTED, RED
from drb_ctrl.report.placement import place
from drb_schemas.base import placed
from drb_schemas.device import Device
from drb_schemas.files import StrPath, load
from drb_schemas.results import Result

Rates = Mapping[tuple[str, ...], float | None]

_COLOURS = ListedColormap(colormaps["viridis_r"](np.linspace(0.03, 0.97, 32)))
_WIDTH, _MAP_WIDTH, _TALLEST = 10.6, 9.2, 7.0
_RADIUS = 0.29
_MOST_LABELS = 300


def plot_chip(result: Result, device: Device | StrPath) -> Figure:
    """The device's qubits and edges, with each group of the result in the colour of its r."""
    return draw_chip(load(Device, device), {group.qubits: group.r for group in result.groups})


def draw_chip(device: Device, rates: Rates) -> Figure:
    """Groups with no r are red, and what is in no group is pale."""
    position = {index: k for k, index in enumerate(device.hardware.values())}
    edges = sorted({(position[min(arc)], position[max(arc)]) for arc in device.couplers})
    points = place(len(position), edges)
    with placed("the result"):
        groups = {
            frozenset(position[device.hardware[device.label(q)]] for q in qubits): r
            for qubits, r in rates.items()
        }
    known = [r for r in groups.values() if r] or [1e-3]
    middle, reach = math.sqrt(min(known) * max(known)), math.sqrt(max(known) / min(known))
    scale = ScalarMappable(LogNorm(middle / max(reach, 1.5), middle * max(reach, 1.5)), _COLOURS)
    colours: dict[frozenset[int], Any] = {
        group: RED if r is None else scale.to_rgba(np.array([max(r, min(known) / 2)]))[0]
        for group, r in groups.items()
    }

    across, up = np.ptp(points.real) + 1, np.ptp(points.imag) + 1
    inch = min(_MAP_WIDTH / across, _TALLEST / up, 0.9)
    height = max(up * inch, 1.5)
    figure = canvas.new_figure(_WIDTH, height + 0.3)
    axes = canvas.add_axes(figure, (0.1, 0.15, _MAP_WIDTH, height), "")
    axes.set_axis_off()
    x, y = ((side.min() + side.max()) / 2 for side in (points.real, points.imag))
    axes.set_xlim(x - _MAP_WIDTH / inch / 2, x + _MAP_WIDTH / inch / 2)
    axes.set_ylim(y - height / inch / 2, y + height / inch / 2)

    holders = [[group for group in groups if qubit in group] for qubit in range(len(points))]
    xy = np.column_stack([points.real, points.imag])
    thick = 72 * inch * min(0.2, 0.3 * len(points) / max(len(edges), 1))
    # Where edges cross, those of a group lie on top.
    edges.sort(key=lambda edge: any(edge[1] in group for group in holders[edge[0]]))
    owners = [min((g for g in holders[a] if b in g), key=len, default=None) for a, b in edges]
    axes.add_collection(
        LineCollection(
            [xy[list(edge)] for edge in edges],
            colors=[colours[g] if g else FAINT for g in owners],
            linewidths=[thick if g else thick / 3 for g in owners],
            zorder=1,
        )
    )
    # Where groups overlap, as with every edge, a qubit has no one colour.
    overlap = any(len(own) > 1 for own in holders)
    fills = [colours[own[0]] if own and not overlap else "white" for own in holders]
    axes.add_collection(
        EllipseCollection(
            widths=2 * _RADIUS,
            heights=2 * _RADIUS,
            angles=0,
            units="x",
            offsets=xy,
            offset_transform=axes.transData,
            facecolors=fills,
            edgecolors=[MUTED if own else FAINT for own in holders],
            linewidths=0.7,
            zorder=2,
        )
    )
    if len(points) <= _MOST_LABELS:
        names = _names(device, room=inch > 0.6)
        size = min(10.0, 72 * inch * 2 * _RADIUS * 1.35 / max(2.5, *map(len, names)))
        for (x, y), name, fill in zip(xy, names, fills, strict=True):
            ink = "white" if _is_dark(fill) else INK
            axes.text(x, y, name, size=size, color=ink, ha="center", va="center", **canvas.PLAIN)

    tall = min(height - 0.2, 3.0)
    bar = canvas.add_axes(figure, (_WIDTH - 1.05, 0.05 + (height - tall) / 2, 0.14, tall), "r")
    figure.colorbar(scale, cax=bar).outline.set_visible(False)
    for swatch in bar.collections:
        swatch.set_edgecolor("face")
    canvas.log_ticks(bar.yaxis, max(reach, 1.5) ** 2)
    return figure


def _names(device: Device, *, room: bool) -> Sequence[str]:
    """The labels if all fit in their circles, and otherwise the hardware indices."""
    fit = all(len(q) <= (4 if room else 3) and canvas.has_glyphs(q) for q in device.qubits)
    return device.qubits if fit else [str(index) for index in device.hardware.values()]


def _is_dark(colour: Any) -> bool:
    if isinstance(colour, str):
        return colour == RED
    return bool(np.dot(colour[:3], (3, 6, 1)) < 5.5)
