"""The streaming analysis of one of our own designs."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from drb_ctrl.analysis.layout import Layout
from drb_ctrl.analysis.mean_layer import mean_layers
from drb_ctrl.analysis.recorder import Recorder
from drb_ctrl.analysis.summary import summarize
from drb_ctrl.core.design import Design
from drb_ctrl.core.shots import Shots
from drb_schemas.goal import StopReason
from drb_schemas.notices import Notice
from drb_schemas.results import FitMethod, LayerSettings, Result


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
    pairs = zip(result.groups, mean_layers(design), strict=True)
    groups = tuple(group.model_copy(update=layer) for group, layer in pairs)
    settings = design.experiment.model_dump(include=set(LayerSettings.model_fields))
    return result.model_copy(update={"groups": groups, "layers": LayerSettings(**settings)})
