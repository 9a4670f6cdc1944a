"""The controller's socket: who may connect, and how much they may make it hold."""

import logging
import time
from dataclasses import dataclass

import psutil
import zmq
from zmq.utils import z85

from drb_adapters.link.keys import KeyPair
from drb_schemas.errors import DrbError

_log = logging.getLogger(__name__)
_MEMORY_GROWTH_BYTES = 300_000_000
_REBIND_SECONDS = 2.0


@dataclass(frozen=True)
class Lock:
    """The controller's keys, and the public keys of the clients that it admits."""

    pair: KeyPair
    allowed: frozenset[bytes]


class Door:
    """A ROUTER, and the ZAP handler that vets each connection to it."""

    def __init__(self, context: zmq.Context, endpoint: str, lock: Lock | None, size: int) -> None:  # type: ignore[type-arg]
        self._lock = lock
        self.zap = context.socket(zmq.REP)
        self.zap.bind("inproc://zeromq.zap.01")
        socket = self.socket = context.socket(zmq.ROUTER)
        socket.router_mandatory = 1
        socket.maxmsgsize = size
        socket.sndhwm = socket.rcvhwm = 16
        socket.handshake_ivl = 10_000
        socket.tcp_keepalive = 1
        socket.ipv6 = "[" in endpoint
        # With a domain, libzmq also turns away peers that skip the handshake, such as browsers.
        socket.zap_domain = b"drb"
        if lock is not None:
            socket.curve_secretkey, socket.curve_server = lock.pair.secret, True
        try:
            socket.bind(endpoint)
        except zmq.ZMQError as error:
            raise DrbError(
                f"{endpoint}: cannot be bound ({zmq.strerror(error.errno)}). Stop what uses it, "
                "or choose another endpoint."
            ) from None
        self.endpoint: str = socket.getsockopt_string(zmq.LAST_ENDPOINT)
        self._process = psutil.Process()
        self._least_memory = self._process.memory_info().rss

    def vet(self) -> None:
        """Answer libzmq's question about one new connection."""
        version, number, _, address, _, mechanism, *credentials = self.zap.recv_multipart()
        key = z85.encode(credentials[0]) if mechanism == b"CURVE" else b""
        is_allowed = self._lock is None or key in self._lock.allowed
        if not is_allowed:
            _log.warning("Refused the key %s from %s.", key.decode(), address.decode())
        self.zap.send_multipart([version, number, b"200" if is_allowed else b"400", b"", key, b""])

    def receive(self) -> tuple[bytes, bytes | None] | None:
        """A peer's identity and its frame, or no frame if it sent several; None for a stranger."""
        identity, frame = self.socket.recv(), self.socket.recv(copy=False)
        is_single = not self.socket.rcvmore
        while self.socket.rcvmore:
            self.socket.recv(copy=False)
        if self._lock is not None and _user(frame) not in self._lock.allowed:
            return None
        return identity, frame.bytes if is_single else None

    def send(self, frames: list[bytes]) -> None:
        """Never waits. A client that misses a reply asks again."""
        try:
            self.socket.send_multipart(frames, zmq.DONTWAIT, copy=False)
        except zmq.ZMQError as error:
            _log.debug("A reply could not be delivered: %s", error)

    def shed_load(self) -> None:
        """Drop every connection if memory has leapt. Honest clients connect and ask again.

        libzmq limits the size of a frame but not the frames of a message, and holds them all
        out of our sight until the last one comes.
        """
        memory = self._process.memory_info().rss
        self._least_memory = min(self._least_memory, memory)
        if memory - self._least_memory < _MEMORY_GROWTH_BYTES:
            return
        _log.debug("Memory has grown to %d bytes, so every connection is dropped.", memory)
        self.socket.unbind(self.endpoint)
        deadline = time.monotonic() + _REBIND_SECONDS
        while True:
            # The socket lets go of its port and its peers' frames only while it is being used.
            self.socket.poll(20)
            try:
                self.socket.bind(self.endpoint)
                break
            except zmq.ZMQError:
                if time.monotonic() > deadline:
                    raise
        self._least_memory = self._process.memory_info().rss


def _user(frame: zmq.Frame) -> bytes:
    """The key that `vet` admitted. Were the handler ever bypassed, there would be none."""
    try:
        return str(frame.get("User-Id")).encode()  # type: ignore[arg-type]
    except zmq.ZMQError:
        return b""
