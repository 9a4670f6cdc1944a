"""A controller in a child process, on loopback, which ends when its parent does.

The parent writes one line of settings and then holds the pipe open. The child's news comes back
as marked lines, among whatever else its backend prints.
"""

import contextlib
import json
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any, cast

from drb_adapters import registry
from drb_adapters.link.server import backend_settings, serve
from drb_adapters.link.worker import START_SECONDS
from drb_schemas.device import Device
from drb_schemas.errors import DrbError, InputError
from drb_schemas.files import StrPath, load
from drb_schemas.noise import Noise

_log = logging.getLogger(__name__)
_MARK = "drb-child "
_END_SECONDS = 15.0
# The parent's path is taken over first, so that the child finds the same packages.
_MAIN = (
    "import json, sys; order = json.loads(sys.stdin.readline()); sys.path[:] = order['path']; "
    f"from {__name__} import main; main(order)"
)


class Child:
    """A controller's process."""

    endpoint: str
    backend: str
    """The backend's description of itself."""

    def __init__(self, device: Device, process: "subprocess.Popen[bytes]") -> None:
        self.device, self._process = device, process
        self._said: deque[str] = deque(maxlen=3)
        self._news: dict[str, Any] = {}
        self._has_news = threading.Event()
        self._listener = threading.Thread(target=self._listen, name="drb-child", daemon=True)
        self._listener.start()

    def check(self) -> None:
        """Raise if the process has ended."""
        if (code := self._process.poll()) is not None:
            self._listener.join(1)
            said = f" It last said: {' '.join(self._said)}" if self._said else ""
            raise DrbError(f"The backend's process ended with code {code}.{said}")

    def _await_start(self, watch: Callable[[], None]) -> None:
        deadline = time.monotonic() + START_SECONDS
        while not self._has_news.wait(0.05):
            watch()
            if not self._listener.is_alive() and not self._has_news.is_set():
                self.check()
            if time.monotonic() > deadline:
                raise DrbError(f"The backend has not started after {START_SECONDS:g} s.")
        if "error" in self._news:
            raise (InputError if self._news["is_input"] else DrbError)(self._news["error"])
        self.endpoint, self.backend = self._news["endpoint"], self._news["backend"]

    def _listen(self) -> None:
        with cast(IO[bytes], self._process.stdout) as lines:
            for raw in lines:
                line = raw.decode(errors="replace").strip()
                if not line.startswith(_MARK):
                    if line:
                        self._said.append(line[:500])
                        _log.debug("The backend printed: %s", line)
                elif "level" in (news := json.loads(line.removeprefix(_MARK))):
                    _log.log(news["level"], "%s", news["message"])
                else:
                    self._news = news
                    self._has_news.set()

    def _end(self) -> None:
        # Closing alone would not do, if a process forked since then also holds the pipe.
        with contextlib.suppress(OSError), cast(IO[bytes], self._process.stdin) as lifeline:
            lifeline.write(b"\n")
        try:
            self._process.wait(_END_SECONDS if self._news else 0)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait(_END_SECONDS)
        self._listener.join(1)


@contextmanager
def spawn(
    device: Device | StrPath,
    *,
    backend: str = registry.DEFAULT,
    noise: Noise | StrPath | None = None,
    calibration: StrPath | None = None,
    wiring: StrPath | None = None,
    seed: int | None = None,
    options: Mapping[str, str] | None = None,
    watch: Callable[[], None] = lambda: None,
) -> Iterator[Child]:
    """As `serve`, but in a new process. `watch` may end the wait for it by raising."""
    model = load(Device, device)
    with backend_settings(noise, calibration, wiring, seed, options) as settings:
        order = {"path": sys.path, "device": model.model_dump(mode="json", by_alias=True)}
        line = json.dumps(order | {"backend": backend, "settings": vars(settings)}, default=str)
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _MAIN],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            # Ctrl-C is for the parent, which needs the child to hand over the last shots.
            start_new_session=True,
        )
        child = Child(model, process)
        try:
            with contextlib.suppress(OSError):
                cast(IO[bytes], process.stdin).write(f"{line}\n".encode())
                cast(IO[bytes], process.stdin).flush()
            child._await_start(watch)
            yield child
        finally:
            child._end()


def _tell(**news: object) -> None:
    with contextlib.suppress(OSError):
        os.write(2, f"\n{_MARK}{json.dumps(news)}\n".encode())


class _Forwarder(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # The client reports a failed job itself.
        if record.name != "drb_adapters.link.worker" or record.exc_info is None:
            _tell(level=record.levelno, message=record.getMessage()[:2000])


def main(order: dict[str, Any]) -> None:
    """The child's side."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # On Windows, loading a library can wait for ever on a standard input that is being read.
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    logging.getLogger().addHandler(_Forwarder())
    logging.getLogger("drb_adapters").setLevel(logging.INFO)
    logging.getLogger("drb_adapters.link").setLevel(logging.WARNING)
    device = Device.model_validate(order["device"])
    try:
        with serve(device, backend=order["backend"], **order["settings"]) as server:
            _tell(endpoint=server.endpoint, backend=server.backend)
            os.read(lifeline, 1)
            # If the parent is dead, nothing else would end a backend that hangs on its way out.
            deadline = threading.Timer(_END_SECONDS, os._exit, [1])
            deadline.daemon = True
            deadline.start()
    except DrbError as error:
        _tell(error=str(error), is_input=isinstance(error, InputError))
