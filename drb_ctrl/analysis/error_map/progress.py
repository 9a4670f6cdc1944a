"""Says how a slow map is getting on, and nothing of a quick one."""

import logging
import time
from threading import Event

from drb_ctrl.analysis.error_map.sources import NoMap

_log = logging.getLogger(__name__)
_QUIET_SECONDS = 4.0


class MapProgress:
    """Logs a line now and then."""

    def __init__(self, cancel: Event | None = None) -> None:
        self._cancel = cancel
        self._last = time.monotonic()

    def show(self, task: str, done: int, total: int) -> None:
        """Call it as often as is convenient. Raises `NoMap` once `cancel` is set."""
        if self._cancel is not None and self._cancel.is_set():
            raise NoMap("It was cancelled. An analysis of the folder will give it.")
        if time.monotonic() - self._last >= _QUIET_SECONDS:
            _log.info("Error map: %s, %d %%", task, 100 * done // total)
            self._last = time.monotonic()
