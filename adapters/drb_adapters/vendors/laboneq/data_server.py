"""Reads and writes nodes beside LabOne Q, whose connecting already changes them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from drb_adapters.extras import require
from drb_adapters.vendors.rack import put_back
from drb_schemas.errors import DrbError

_API_LEVEL = 6


class DataServer:
    """A connection of our own to a session's data server, or to its emulation."""

    def __init__(self, session: Any) -> None:
        setup = session.device_setup
        server = next(iter(setup.servers.values()))
        address = (server.host, int(server.port), _API_LEVEL)
        if session.connection_state.emulated and session.connection_state.connected:
            emulator = require("laboneq.controller.devices.zi_emulator", "laboneq")
            state = session._controller._devices.emulator_state
            self._api = emulator.ziDAQServerEmulator(*address, state)
            return
        try:
            self._api = require("zhinst.core", "laboneq").ziDAQServer(*address)
            for instrument in setup.instruments:
                self._api.connectDevice(instrument.address, instrument.interface)
        except RuntimeError as error:
            raise DrbError(
                f"The data server at {server.host}:{server.port} does not give the instruments' "
                f"settings, so nothing was changed: {error}"
            ) from None

    def read(self, paths: Iterable[str]) -> dict[str, Any]:
        """The values of those nodes that the instruments have, which depends on their options."""
        errors, values = require("zhinst.core", "laboneq").errors, {}
        for path in paths:
            try:
                answer = self._api.get(path, flat=True, settingsonly=False).get(path)
            except errors.NotFoundError:
                continue
            if isinstance(answer, dict | list):
                value = answer["value"][0] if isinstance(answer, dict) else answer[0]["vector"]
                values[path] = value.item() if isinstance(value, np.generic) else value
        return values

    def write(self, values: Mapping[str, Any]) -> None:
        """Write, in order, those that differ. One that fails does not keep the rest back."""
        put_back(values, self._write)

    def _write(self, path: str, value: Any) -> None:
        if not np.array_equal(self.read([path]).get(path, value), value):
            self._api.set([[path, value]])
            self._api.sync()
