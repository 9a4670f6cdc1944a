"""A Cluster's settings, by paths such as `module2.sequencer0.nco_freq`."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

from drb_adapters.vendors.rack import put_back


class ClusterSettings:
    """Reads and changes settings for one lease, and remembers how it found them."""

    def __init__(self, cluster: Any) -> None:
        self.cluster = cluster
        self._found: dict[str, Any] = {}
        self._changed: list[str] = []

    def part(self, path: str) -> Any:
        """A module or a sequencer, or the Cluster itself for an empty path."""
        return reduce(getattr, filter(None, path.split(".")), self.cluster)

    def has(self, path: str) -> bool:
        """Which settings there are depends on the module and on the kit's version."""
        owner, _, name = path.rpartition(".")
        return name in self.part(owner).parameters

    def found(self, path: str) -> Any:
        """The value before any change; None if there is no such setting."""
        if path not in self._found:
            self._found[path] = self.part(path).get() if self.has(path) else None
        return self._found[path]

    def change(self, wanted: Mapping[str, Any]) -> None:
        """Write, in order, those that differ."""
        for path, value in wanted.items():
            self.found(path)
            # A program's set_freq outlasts it and cannot be read, so that one is always written.
            if path.endswith(".nco_freq") or self.part(path).get() != value:
                if path not in self._changed:
                    self._changed.append(path)
                self.part(path).set(value)

    def restore(self) -> None:
        """Undo the changes, last first, so that no output passes through a mixed state."""
        changed, self._changed = self._changed, []
        put_back({path: self._found[path] for path in reversed(changed)}, self._write_back)

    def _write_back(self, path: str, value: Any) -> None:
        parameter = self.part(path)
        # A simulated Cluster starts with no values, and the dummy with oscillators at 0 Hz.
        if path.endswith(".sync_en"):
            parameter.set(bool(value))
        elif value is not None and not (path.endswith("_lo_freq") and value == 0):
            parameter.set(value)
