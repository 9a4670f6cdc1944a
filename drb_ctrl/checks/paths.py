"""Where a spec's files are."""

import re
import shutil
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from drb_schemas.base import parse
from drb_schemas.checks import CheckSpec, Outputs
from drb_schemas.errors import InputError
from drb_schemas.files import StrPath, read_data

_ROUND = re.compile(r"(\d+)_\d{8}T\d{6}Z")


@dataclass(frozen=True)
class SpecPaths:
    """The paths of one spec."""

    name: str
    """The spec's file name, less its suffix."""
    base: Path
    """What the spec's paths are relative to."""
    outputs: Outputs
    is_spec: bool = True
    """False for a file that is missing, or shows no sign of being a spec."""
    given_metrics: Path | None = None

    @classmethod
    def of(cls, spec: CheckSpec | StrPath) -> "SpecPaths":
        """Even of a spec that is at fault, as far as it can be read. A model's base is `.`."""
        if isinstance(spec, CheckSpec):
            return cls("checks", Path.cwd(), spec)
        path = Path(spec).absolute()
        try:
            data = read_data(path)
        except InputError:
            data = None
        keys = data if isinstance(data, dict) else {}
        is_spec = "checks" in (str(key).strip().casefold() for key in keys)
        return cls(path.stem, path.parent, _readable_outputs(keys), is_spec)

    def path(self, typed: str) -> Path:
        """A path in the spec. A backslash separates folders on any system."""
        path = Path(typed.replace("\\", "/"))
        return self.base / (path.expanduser() if path.parts[:1] == ("~",) else path)

    @property
    def out(self) -> Path:
        """The folder of the history and the runs."""
        return self.path(self.outputs.out or f"{self.name}-history")

    @property
    def metrics(self) -> Path:
        """The Prometheus text file."""
        if self.given_metrics:
            return self.given_metrics
        return (
            self.path(self.outputs.metrics) if self.outputs.metrics else self.out / "metrics.prom"
        )

    def _rounds(self) -> dict[int, Path]:
        """By number, since a clock can be set back."""
        found = ((_ROUND.fullmatch(path.name), path) for path in self.out.glob("runs/*"))
        return dict(sorted((int(match[1]), path) for match, path in found if match))

    def new_round(self, time: float) -> Path:
        """An unused name for the folder of a round's runs."""
        number = max(self._rounds(), default=0) + 1
        return (
            self.out / "runs" / f"{number:06d}_{datetime.fromtimestamp(time, UTC):%Y%m%dT%H%M%SZ}"
        )

    def prune(self, keep: int) -> None:
        """Delete all but the last rounds' runs. A folder that was renamed is left alone."""
        rounds = list(self._rounds().values())
        for folder in rounds[: max(len(rounds) - keep, 0)]:
            shutil.rmtree(folder, ignore_errors=True)


def _readable_outputs(data: dict[Any, Any]) -> Outputs:
    found: dict[str, Any] = {}
    for key, value in data.items():
        try:
            found |= parse(Outputs, {key: value}, "").model_dump(exclude_unset=True)
        except InputError:
            continue
    return Outputs(**found)
