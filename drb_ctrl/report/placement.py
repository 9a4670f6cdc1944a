"""Where to draw each qubit. A device file has no coordinates, so the coupling gives them."""

import math
from collections.abc import Sequence

import numpy as np
import rustworkx
from numpy.typing import NDArray

Points = NDArray[np.complex128]

_MOST_WORK = 2e7
"""Pairs of qubits times iterations."""
_ASPECT = 2.0


def place(size: int, edges: Sequence[tuple[int, int]]) -> Points:
    """Each qubit's x + iy, with neighbours about 1 apart and unconnected parts side by side."""
    graph: rustworkx.PyGraph[int, None] = rustworkx.PyGraph(multigraph=False)
    graph.add_nodes_from(range(size))
    graph.add_edges_from_no_data(list(edges))
    parts = sorted(map(sorted, rustworkx.connected_components(graph)), key=lambda p: (-len(p), p))
    points = np.zeros(size, dtype=complex)
    width, x, y, row_height = math.sqrt(_ASPECT * size) * 1.5, 0.0, 0.0, 0.0
    for part in parts:
        own = _connected(graph.subgraph(part))
        own -= complex(own.real.min(), own.imag.max())
        width = max(width, own.real.max())
        if x + own.real.max() > width:
            x, y, row_height = 0.0, y - row_height - 1.3, 0.0
        points[part] = own + complex(x, y)
        x, row_height = x + own.real.max() + 1.3, max(row_height, -own.imag.min())
    return points


def _connected(graph: "rustworkx.PyGraph[int, None]") -> Points:
    size, distances = len(graph), rustworkx.graph_distance_matrix(graph)
    if distances.max() == size - 1:
        return _snake(distances[distances.max(axis=1).argmax()])
    if (points := _by_rows(graph)) is not None:
        return points
    if distances.max() <= 2 and graph.num_edges() > 2 * size:
        ring = np.exp(2j * np.pi * np.arange(size) / size)
        return np.asarray(ring * 0.7 / math.sin(math.pi / size), dtype=complex)
    points = _relaxed(distances)
    # The fourth power makes the four directions of the axes one, so a grid comes out square.
    ends = np.array(graph.edge_list())
    turn = np.angle(((points[ends[:, 0]] - points[ends[:, 1]]) ** 4).sum()) / 4
    points = points * np.exp(-1j * turn)
    if np.ptp(points.imag) > np.ptp(points.real):
        points = points * 1j
    return np.asarray(points)


def _by_rows(graph: "rustworkx.PyGraph[int, None]") -> Points | None:
    """A square or heavy-hex lattice that is numbered row by row, as its maker draws it.

    An edge between successive qubits runs across, and any other runs down.
    """

    def step(a: int, b: int) -> complex:
        return (1 if abs(graph[a] - graph[b]) == 1 else -1j) * (1 if b > a else -1)

    points = np.zeros(len(graph), dtype=complex)
    for a, b in rustworkx.graph_dfs_edges(graph, 0):
        points[b] = points[a] + step(a, b)
    fits = all(points[b] == points[a] + step(a, b) for a, b in graph.edge_list())
    return points if fits and len(set(points.tolist())) == len(points) else None


def _snake(steps: NDArray[np.floating]) -> Points:
    """A line, folded into rows if it is long."""
    columns = max(12, round(math.sqrt(_ASPECT * len(steps))))
    row, column = np.divmod(steps, columns)
    return np.asarray(np.where(row % 2, columns - 1 - column, column) - 1j * row)


def _relaxed(distances: NDArray[np.float64]) -> Points:
    """Distances on the page as near as can be to those along edges: stress majorization."""
    size = len(distances)
    squares = distances[:, :: size // 200 + 1] ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    axes, weights, _ = np.linalg.svd(centred, full_matrices=False)
    points = axes[:, :2] * np.sqrt(weights[:2]) @ np.array([1, 1j])
    points *= distances.max() / max(np.ptp(points.real), np.ptp(points.imag)) / 1.3
    # Twins, such as two leaves of one qubit, would otherwise stay on one spot.
    points += 0.05 * np.exp(2.4j * np.arange(size))
    pull = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    total, push = pull.sum(axis=1), pull * distances
    for _ in range(min(int(_MOST_WORK / size**2), 200)):
        apart = push / (np.abs(points[:, None] - points) + 1e-9)
        points = (points + ((pull - apart) @ points + apart.sum(axis=1) * points) / total) / 2
    return np.asarray(points)
