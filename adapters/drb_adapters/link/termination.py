"""Lets a program that has no signal handlers of its own clean up before it is terminated."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def clean_termination() -> Iterator[Callable[[], None]]:
    """On SIGTERM or SIGHUP, leave the block as an exception would, and only then die of it.

    Call what it yields as the clean-up begins, so that no signal breaks into that.
    """
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    numbers = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    received: list[int] = []
    process, is_leaving = os.getpid(), threading.Event()

    def handle(number: int, _: object) -> None:
        received.append(number)
        if os.getpid() != process:
            # A forked worker inherits the handler, and has nothing to clean up.
            finish()
        elif not is_leaving.is_set():
            is_leaving.set()
            raise SystemExit(128 + number)

    def finish() -> None:
        if threading.current_thread() is threading.main_thread():
            for number in numbers:
                if signal.getsignal(number) is handle:
                    signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])

    for number in numbers:
        signal.signal(number, handle)
    try:
        yield is_leaving.set
    finally:
        finish()
