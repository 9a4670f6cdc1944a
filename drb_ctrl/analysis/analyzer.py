"""The streaming analysis of one of our own designs."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from drb_ctrl.analysis.layout import Layout
from drb_ctrl.analysis.recorder import Recorder
from drb_ctrl.analysis.summary import summarize
from drb_ctrl.core.design import Design
from drb_ctrl.core.shots import Shots
from drb_schemas.descriptions import MAIN
from drb_schemas.goal import StopReason
from drb_schemas.results import FitMethod, GroupResult, Notice, Result


class Analyzer:
    """Takes shots as they come, in bounded memory, and gives the result at any time.

    Results depend only on the shots and their order, not on the chunks in which they arrived.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        self.recorder = Recorder(Layout.of(design))

    def add(self, shots: Shots) -> None:
        """Take the next shots."""
        self.recorder.add_shots(shots)

    def extend(self, design: Design) -> None:
        """Follow a design to which circuits have been appended."""
        self._design = design
        self.recorder.extend(Layout.of(design))

    @property
    def shots_taken(self) -> NDArray[np.int64]:
        """By circuit."""
        return self.recorder.shots.astype(np.int64)

    def live(self) -> Result:
        """The fits and the drift alarm, in a few milliseconds a group."""
        return summarize(self.recorder, final=False)

    def result(self, *, stopped: StopReason | None = None) -> Result:
        """The whole analysis."""
        return design_result(self._design, self.recorder, stopped=stopped)


def design_result(
    design: Design,
    recorder: Recorder,
    *,
    method: FitMethod = "weighted",
    stopped: StopReason | None = None,
    warnings: Sequence[Notice] = (),
) -> Result:
    """The final result, with what only the design can add to it."""
    result = summarize(recorder, method=method, stopped=stopped, warnings=warnings)
    groups = tuple(_with_design(design, *numbered) for numbered in enumerate(result.groups))
    return result.model_copy(update={"groups": groups})


def _with_design(design: Design, index: int, group: GroupResult) -> GroupResult:
    gates = _gates_per_layer(design, index)
    return group.model_copy(update={"two_qubit_gates_per_layer": gates})


def _gates_per_layer(design: Design, index: int) -> float | None:
    """The table counts all groups' gates together, so one of several goes by the density."""
    groups = design.description.groups
    if len(groups) == 1:
        rows = [row for row in design.circuits if row.variant == MAIN]
        layers = sum(row.depth for row in rows)
        return sum(row.two_qubit_gates for row in rows) / layers if layers else None
    if (density := design.description.native_density) is None:
        return None
    size = len(groups[index])
    return density * size / 2 if size > 1 else 0.0
