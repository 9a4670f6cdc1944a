"""The controller's socket: who may connect, and how much they may make it hold."""

import contextlib
import logging
import socket
from dataclasses import dataclass

import psutil
import zmq
from zmq.utils import z85

from drb_adapters.link.keys import KeyPair
from drb_adapters.link.monitor import Monitor
from drb_schemas.errors import DrbError

_log = logging.getLogger(__name__)
_MEMORY_GROWTH_BYTES = 300_000_000


@dataclass(frozen=True)
class ServerKeys:
    """The controller's keys, and the public keys of the clients that it admits."""

    pair: KeyPair
    allowed: frozenset[bytes]


class Listener:
    """A ROUTER, and the ZAP handler that authenticates each connection to it."""

    def __init__(self, endpoint: str, keys: ServerKeys | None, message_bytes: int) -> None:
        self._keys, self._context = keys, zmq.Context()
        self._context.linger = 0
        self._context.rcvtimeo = self._context.sndtimeo = 1000
        self.zap = self._context.socket(zmq.REP)
        self.zap.bind("inproc://zeromq.zap.01")
        router = self.router = self._context.socket(zmq.ROUTER)
        router.router_mandatory = 1
        router.maxmsgsize = message_bytes
        router.sndhwm = router.rcvhwm = 16
        router.handshake_ivl = 10_000
        router.tcp_keepalive = 1
        router.ipv6 = "[" in endpoint
        # With a domain, libzmq also turns away peers that skip the handshake, such as browsers.
        router.zap_domain = b"drb"
        if keys is not None:
            router.curve_secretkey, router.curve_server = keys.pair.secret, True
        self.monitor = Monitor(router, zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED)
        try:
            router.bind(endpoint)
        except zmq.ZMQError as error:
            self.close()
            raise DrbError(
                f"{endpoint}: cannot be bound ({zmq.strerror(error.errno or 0)}). Stop what uses "
                "it, or choose another endpoint."
            ) from None
        self.endpoint: str = router.getsockopt_string(zmq.LAST_ENDPOINT)
        self._connections: set[int] = set()
        self._process = psutil.Process()
        self._least_memory = self._process.memory_info().rss

    def close(self) -> None:
        """Drop every connection, and return at once."""
        self.monitor.close()
        self._context.destroy(linger=0)

    def authenticate(self) -> None:
        """Answer libzmq's question about one new connection."""
        version, number, _, address, _, mechanism, *credentials = self.zap.recv_multipart()
        key = z85.encode(credentials[0]) if mechanism == b"CURVE" else b""
        is_allowed = self._keys is None or key in self._keys.allowed
        if not is_allowed:
            _log.warning("Refused the key %s from %s.", key.decode(), address.decode())
        self.zap.send_multipart([version, number, b"200" if is_allowed else b"400", b"", key, b""])

    def receive(self) -> tuple[bytes, bytes | None] | None:
        """A peer's identity and frame (no frame if it sent several); None if it is not allowed."""
        identity, frame = self.router.recv(), self.router.recv(copy=False)
        is_single = not self.router.rcvmore
        while self.router.rcvmore:
            self.router.recv()
        if self._keys is not None and _user(frame) not in self._keys.allowed:
            return None
        return identity, frame.bytes if is_single else None

    def send(self, frames: list[bytes]) -> None:
        """Never waits. A client that misses a reply asks again."""
        try:
            self.router.send_multipart(frames, zmq.DONTWAIT)
        except zmq.ZMQError as error:
            _log.debug("A reply could not be delivered: %s", error)

    def count_connections(self) -> None:
        """Follow the connections that come and go."""
        for event, descriptor in self.monitor.events():
            if event == zmq.EVENT_ACCEPTED:
                self._connections.add(descriptor)
            else:
                self._connections.discard(descriptor)

    def limit_memory(self) -> None:
        """Cut every connection if memory has leapt. Honest clients connect and ask again.

        libzmq limits the size of a frame but not the frames of a message, and holds them all
        out of our sight until the last one comes.
        """
        memory = self._process.memory_info().rss
        self._least_memory = min(self._least_memory, memory)
        if memory - self._least_memory < _MEMORY_GROWTH_BYTES:
            return
        _log.debug("Memory has grown to %d bytes, so every connection is cut.", memory)
        self._least_memory = memory
        self.count_connections()
        for descriptor in self._connections:
            with contextlib.suppress(OSError), _duplicate(descriptor) as connection:
                # The number may have passed to another socket, such as the backend's own.
                address = connection.getsockname()
                suffix = f":{address[1]}" if isinstance(address, tuple) else address
                if suffix and self.endpoint.endswith(suffix):
                    connection.shutdown(socket.SHUT_RDWR)


def _duplicate(descriptor: int) -> socket.socket:
    """A second handle on one of libzmq's connections."""
    copy = socket.dup(descriptor)
    try:
        return socket.socket(fileno=copy)
    except OSError:
        socket.close(copy)
        raise


def _user(frame: zmq.Frame) -> bytes:
    """The key that `authenticate` admitted. Without that handler, there would be none."""
    try:
        return str(frame.get("User-Id")).encode()
    except zmq.ZMQError:
        return b""
