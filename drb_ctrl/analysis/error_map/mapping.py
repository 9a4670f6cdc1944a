"""From a design and its outcomes to a result with an error map."""

from collections.abc import Iterable, Sequence

import numpy as np

from drb_ctrl.analysis.drift.notices import drift_notice
from drb_ctrl.analysis.drift.weights import FALSE_ALARM_RATE, SHARES
from drb_ctrl.analysis.error_map.data import Circuits, Data
from drb_ctrl.analysis.error_map.entries import map_entries
from drb_ctrl.analysis.error_map.fit import fit_rates
from drb_ctrl.analysis.error_map.goodness import map_groups, map_notices
from drb_ctrl.analysis.error_map.moves import Moves, find_moves
from drb_ctrl.analysis.error_map.progress import MapProgress
from drb_ctrl.analysis.error_map.scope import Scope
from drb_ctrl.analysis.error_map.sources import NoMap
from drb_ctrl.analysis.error_map.syndromes import Syndromes
from drb_ctrl.core.layers import LayeredCircuit, read_circuits
from drb_ctrl.core.shots import CountedOutcomes
from drb_schemas.error_maps import ErrorMap
from drb_schemas.notices import Notice
from drb_schemas.results import DriftTest, GroupResult, Result


def walk_design(scope: Scope, indices: Sequence[int], progress: MapProgress) -> Circuits:
    """The faults of some of the design's circuits."""
    design = scope.design

    def circuits() -> Iterable[tuple[int, LayeredCircuit]]:
        found = read_circuits(design, (design.circuits[index] for index in indices))
        for done, item in enumerate(zip(indices, found, strict=True)):
            progress.show("reading the circuits", done, len(indices))
            yield item

    depths = np.array([row.depth for row in design.circuits], dtype=float)
    return Circuits.walk(
        scope.model,
        scope.views,
        circuits(),
        targets=design.targets,
        depths=depths,
        is_main=scope.is_main,
    )


def with_error_map(
    scope: Scope, result: Result, outcomes: Iterable[CountedOutcomes], progress: MapProgress
) -> Result:
    """`outcomes` are those of the result, in time order. Raises `NoMap` if they give none."""
    syndromes = Syndromes(scope.views, scope.design.targets, result.shots)
    for batch in outcomes:
        syndromes.add(batch)
    syndromes.shots[~scope.is_usable] = 0.0
    measured = np.flatnonzero(syndromes.shots.any(axis=1)).tolist()
    if not measured:
        raise NoMap("No circuit that drives every group has been measured.")
    data = Data(walk_design(scope, measured, progress), syndromes, progress)
    fit = fit_rates(data)
    entries = map_entries(data.circuits, fit)
    groups = map_groups(data, fit, result.groups)
    own = result.groups
    is_repeated = (np.count_nonzero(syndromes.shots, axis=1) > 1).any()
    if is_repeated and any(group.drift is not None for group in own):
        decays = sum(len(group.decays) for group in own)
        moves = zip(own, find_moves(data, fit), strict=True)
        own = tuple(_with_moves(group, found, decays) for group, found in moves)
    warnings = (*map_notices(entries, groups, own, len(measured)), *_limits(scope))
    error_map = ErrorMap(entries=entries, groups=groups, warnings=warnings)
    return result.model_copy(update={"error_map": error_map, "groups": own})


def _limits(scope: Scope) -> Iterable[Notice]:
    model = scope.model
    if not model.has_every_pauli:
        yield Notice(
            code="map-simplified",
            message="With so many two-qubit gates, each has one rate for dephasing and one for "
            "all other errors, and crosstalk is not looked for. Errors of another shape may be "
            "misjudged, so the intervals may be too narrow. Benchmark the chip in parts for the "
            "full model.",
        )
    elif not model.looks_for_crosstalk:
        yield Notice(
            code="map-simplified",
            message="The gates have too many neighbours to look for crosstalk. Benchmark the chip "
            "in parts for that.",
        )


def _with_moves(group: GroupResult, moves: Moves, decays: int) -> GroupResult:
    """Sites are named once drift is detected, by their own test or by any other."""
    drift = group.drift
    if drift is None:
        return group
    tests = drift.tests
    # Where circuits were not rastered, this other test has taken the share.
    if all(test.name != "between-circuits" for test in tests):
        p_value = min(moves.p_value * decays / SHARES["site"], 1.0)
        tests += (DriftTest(name="site", detected=p_value <= FALSE_ALARM_RATE, p_value=p_value),)
    if not any(test.detected for test in tests):
        return group.model_copy(update={"drift": drift.model_copy(update={"tests": tests})})
    update = {"tests": tests, "detected": True, "sites": moves.sites}
    if not drift.detected:
        is_step = bool(moves.sites) and moves.sites[0].time_s is not None
        update["pattern"] = "step" if is_step else "irregular"
    drift = drift.model_copy(update=update)
    notice = drift_notice(drift)
    others = tuple(warning for warning in group.warnings if warning.code != notice.code)
    return group.model_copy(update={"drift": drift, "warnings": (*others, notice)})
