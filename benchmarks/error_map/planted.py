"""Default designs of 100 shots a circuit, played by stim with fresh Pauli noise in each run."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice

import numpy as np

import drb_ctrl
from benchmarks.common import print_row
from tests.ctrl.analysis.planted import (
    SECONDS_A_SHOT,
    SHAPES,
    Planted,
    StimPlayer,
    analysed,
    chip,
    covers,
    edge_entries,
    edge_of,
)
from tests.support import grid_edges

SHOTS = 100
LINE, GRID = chip(10), chip(20, grid_edges(4, 5))
_RUNS_A_DESIGN = 10


def players(device: drb_ctrl.Device, runs: int, seed: int) -> Iterator[StimPlayer]:
    """One for each run, with new circuits every so often."""
    for first in range(0, runs, _RUNS_A_DESIGN):
        with tempfile.TemporaryDirectory() as folder:
            design = drb_ctrl.design(device, folder, drb_ctrl.Experiment(seed=seed + first))
            yield from [StimPlayer(design)] * min(_RUNS_A_DESIGN, runs - first)


def _any_edge(noise: Planted, rng: np.random.Generator) -> tuple[int, int]:
    return list(noise.edges)[rng.integers(len(noise.edges))]


def _accuracy(device: drb_ctrl.Device, runs: int) -> None:
    rng = np.random.default_rng(len(device.qubits))
    rows: dict[str, list[tuple[float, bool]]] = {shape: [] for shape in SHAPES}
    codes: Counter[str] = Counter()
    for player, shape in zip(players(device, 3 * runs, 100), cycle(SHAPES), strict=False):
        noise = Planted.near_stated(device, shape, rng)
        result = analysed(player.design, player.bits(noise, SHOTS, rng))
        entries = edge_entries(result)
        rows[shape] += [
            (entry.error / noise.error(edge) - 1, covers(entry, noise.error(edge)))
            for edge, entry in entries.items()
        ]
        codes.update(notice.code for notice in result.error_map.warnings)
        codes["drift"] += result.drifted
        codes["a site of drift"] += bool(result.groups[0].drift.sites)
        codes["wrongly worse than stated"] += any(
            len(entry.qubits) == 1 or noise.error(edge_of(entry)) <= entry.stated
            for entry in result.error_map.worse_than_stated
        )
    print_row("noise", "edges", "rms", "bias", "coverage")
    for shape, own in rows.items():
        misses, held = np.array(own).T
        rms = np.sqrt(np.mean(misses**2))
        figures = (f"{rms:.1%}", f"{misses.mean():+.1%}", f"{held.mean():.1%}")
        print_row(shape, len(own), *figures)
    print(f"False alarms in {3 * runs} runs: {dict(codes)}")


def _ranking(device: drb_ctrl.Device, runs: int) -> None:
    """One edge has 1.5 %. It hides more of the deep shots, which blurs the others."""
    rng, first, misses = np.random.default_rng(5), 0, []
    for player, shape in zip(players(device, runs, 500), cycle(SHAPES), strict=False):
        noise = Planted.near_stated(device, shape, rng)
        bad = _any_edge(noise, rng)
        noise = noise.with_error(bad, 0.015)
        bits = player.bits(noise, SHOTS, rng)
        entries = edge_entries(analysed(player.design, bits, timed=False))
        first += max(entries, key=lambda edge: entries[edge].error) == bad
        misses += [e.error / noise.error(edge) - 1 for edge, e in entries.items() if edge != bad]
    rms = np.sqrt(np.mean(np.square(misses)))
    print(f"A bad edge is the worst in {first} of {runs} runs, and the others' rms is {rms:.1%}.")


def line(runs: int) -> None:
    _accuracy(LINE, runs)
    _ranking(LINE, runs)


def grid(runs: int) -> None:
    _accuracy(GRID, max(runs // 5, 1))
    _ranking(GRID, max(runs // 3, 1))


def ions(_: int) -> None:
    """30 qubits coupled all to all, which is past the limit of the full model."""
    device, rng = chip(30, "all"), np.random.default_rng(0)
    experiment = drb_ctrl.Experiment(protocol="mirror", depths=[0, 4, 8, 16], circuits=40, seed=1)
    noise = Planted.near_stated(device, "random Pauli", rng).with_error((3, 17), 0.05)
    with tempfile.TemporaryDirectory() as folder:
        design = drb_ctrl.design(device, folder, experiment)
        bits = StimPlayer(design).bits(noise, 1000, rng)
        entries = edge_entries(analysed(design, bits, timed=False))
    misses = [abs(entry.error / noise.error(edge) - 1) for edge, entry in entries.items()]
    held = np.mean([covers(entry, noise.error(edge)) for edge, entry in entries.items()])
    worst = max(entries.values(), key=lambda entry: entry.error)
    print(f"Median error {np.median(misses):.0%}, coverage {held:.0%}; the worst is {worst.name}.")


def crosstalk(runs: int) -> None:
    """One gate gives one neighbour an error as large as its own, depolarizing or dephasing."""
    rng, named, ratios = np.random.default_rng(1), 0, []
    kinds = islice(cycle(["DEPOLARIZE1", "Z_ERROR"]), runs)
    for player, kind in zip(players(LINE, runs, 200), kinds, strict=True):
        noise = Planted.near_stated(LINE, "random Pauli", rng)
        edge = _any_edge(noise, rng)
        victim = rng.choice([q for q in (edge[0] - 1, edge[1] + 1) if 0 <= q < 10])
        noise = replace(noise, crosstalk={edge: f"{kind}({noise.error(edge)}) {victim}"})
        result = analysed(player.design, player.bits(noise, SHOTS, rng), timed=False)
        for entry in result.error_map.entries:
            if entry.kind == "crosstalk" and (edge_of(entry), entry.victim) == (edge, f"Q{victim}"):
                named += 1
                ratios.append(entry.error / noise.error(edge))
    print(f"Named in {named} of {runs}, at {np.mean(ratios):.2f} times its true size.")


def drift(runs: int) -> None:
    """One edge's error doubles halfway."""
    rng, detected, named, unaided, times = np.random.default_rng(2), 0, 0, 0, []
    for player in players(LINE, runs, 300):
        noise = Planted.near_stated(LINE, "depolarizing", rng)
        edge = _any_edge(noise, rng)
        noise = noise.with_error(edge, 0.005)
        halves = [
            player.bits(own, SHOTS // 2, rng) for own in (noise, noise.with_error(edge, 0.01))
        ]
        bits = np.concatenate(halves)
        found = analysed(player.design, bits).groups[0].drift
        detected += found.detected
        unaided += any(test.detected for test in found.tests if test.name != "site")
        if found.sites and edge_of(found.sites[0]) == edge:
            named += 1
            times.append((found.sites[0].time_s or 0) / (SECONDS_A_SHOT * SHOTS * bits.shape[1]))
    print(
        f"Of {runs} runs: detected in {detected} ({unaided} without the map), named first in "
        f"{named}. The time is off by {np.median(np.abs(np.array(times) - 0.5)):.0%} of the run "
        "(median)."
    )
