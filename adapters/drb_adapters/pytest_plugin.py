"""Fixtures for a lab's own tests. pytest loads this wherever drb-ctrl is installed."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from drb_adapters.link.server import Server


@pytest.fixture
def drb_controller() -> "Iterator[Callable[..., Server]]":
    """Starts simulated controllers on loopback, and stops them when the test ends.

    `drb_controller(device, noise=..., seed=...)` takes the arguments of `drb_ctrl.serve`, and
    returns an object with the `endpoint` to connect to.
    """
    from drb_adapters.link.server import serve

    with ExitStack() as running:

        def start(device: Any, **settings: Any) -> "Server":
            return running.enter_context(serve(device, **settings))

        yield start
