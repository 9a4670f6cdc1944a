"""Where a spec's files are."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from drb_schemas.base import parse
from drb_schemas.checks import CheckSpec, Outputs
from drb_schemas.errors import InputError
from drb_schemas.files import StrPath, read_data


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
    file: Path | None = None
    """None for a spec that is given as a model."""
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
        return cls(path.stem, path.parent, _readable_outputs(keys), is_spec, path)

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

    @property
    def has_usual_metrics(self) -> bool:
        """Whether the metrics go into `out`, for want of another place."""
        return not (self.given_metrics or self.outputs.metrics)


def _readable_outputs(data: dict[Any, Any]) -> Outputs:
    found: dict[str, Any] = {}
    for key, value in data.items():
        try:
            found |= parse(Outputs, {key: value}, "").model_dump(exclude_unset=True)
        except InputError:
            continue
    return Outputs(**found)
