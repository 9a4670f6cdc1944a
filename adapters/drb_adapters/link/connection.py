"""The client's socket: one request at a time, sent again until it is answered."""

import contextlib
import math
import time
from collections.abc import Callable

import zmq

from drb_adapters.link.errors import Absent, LinkError, Refused
from drb_adapters.link.frames import read_reply
from drb_adapters.link.keys import KeyPair
from drb_adapters.link.monitor import Monitor
from drb_schemas.errors import InputError
from drb_schemas.wire import MAX_MESSAGE_BYTES, Poll, Reply, Request

_POLL_MS = 50
_FIRST_RETRY_SECONDS = 0.25
_LAST_RETRY_SECONDS = 4.0
_SLOWEST_BYTES_A_SECOND = 1e6
_ABSENT_SECONDS = 5.0
_RECONNECT_SECONDS = 10.0
_HANDSHAKE_FAILURES = 3
_FOR_SLOW = "For a slow one, drb run, resume and doctor take a longer `timeout`."
_EVENTS = zmq.EVENT_CONNECTED | zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_HANDSHAKE_FAILED_AUTH
_EVENTS |= zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL


class Connection:
    """A DEALER. `keys` are the client's pair and the controller's public key."""

    def __init__(self, endpoint: str, keys: tuple[KeyPair, bytes] | None = None) -> None:
        self.endpoint, self._keys = endpoint, keys
        self._was_answered = False
        self._failures = 0
        self._connected_at = -math.inf
        self._context = zmq.Context()
        self._context.linger = 0
        try:
            self._connect()
        except zmq.ZMQError as error:
            self.close()
            raise InputError(f"{endpoint}: cannot be connected to ({error.strerror}).") from None

    def close(self) -> None:
        """Drop whatever is unsent, and return at once."""
        self._monitor.close()
        self._context.destroy(linger=0)

    def exchange(
        self, request: Request, timeout: float, watch: Callable[[], None]
    ) -> tuple[Reply, bytes]:
        """The reply and its shots. `watch` is called while waiting, and may raise."""
        frame = request.model_dump_json().encode()
        held = request.call.wait if isinstance(request.call, Poll) else 0.0
        held += len(frame) / _SLOWEST_BYTES_A_SECOND
        start = send_at = socket_made_at = time.monotonic()
        pause, garbled = _FIRST_RETRY_SECONDS, ""
        while True:
            if time.monotonic() >= send_at:
                with contextlib.suppress(zmq.Again):
                    self._socket.send(frame, zmq.DONTWAIT)
                    send_at = time.monotonic() + held + pause
                    pause = min(2 * pause, _LAST_RETRY_SECONDS)
            self._poller.poll(_POLL_MS)
            try:
                reply, body = read_reply(self._socket.recv_multipart(zmq.DONTWAIT), self.endpoint)
            except zmq.Again:
                pass
            except InputError as error:
                garbled = str(error)
            else:
                if reply.id == request.id:
                    self._was_answered = True
                    return reply, body
            if self._has_reconnected():
                send_at = 0.0
            watch()
            now = time.monotonic()
            is_absent = not self._was_answered and self._connected_at == -math.inf
            if now - start > (min(timeout, _ABSENT_SECONDS) if is_absent else timeout + held):
                raise self._timeout_error(now - start, garbled)
            if now - socket_made_at > _RECONNECT_SECONDS + held:
                # A peer that lost power never closes its end, so TCP alone would wait for long.
                self._monitor.close()
                self._socket.close()
                self._connect()
                socket_made_at = now

    def _connect(self) -> None:
        socket = self._socket = self._context.socket(zmq.DEALER)
        # Without IMMEDIATE, a request to a dead controller would run when it comes back.
        socket.immediate = 1
        socket.maxmsgsize = MAX_MESSAGE_BYTES
        socket.sndhwm = socket.rcvhwm = 8
        socket.reconnect_ivl, socket.reconnect_ivl_max = 50, 500
        socket.ipv6 = "[" in self.endpoint
        if self._keys is not None:
            pair, socket.curve_serverkey = self._keys
            socket.curve_publickey, socket.curve_secretkey = pair.public, pair.secret
        self._monitor = Monitor(socket, _EVENTS)
        self._poller = zmq.Poller()
        self._poller.register(socket, zmq.POLLIN)
        self._poller.register(self._monitor.socket, zmq.POLLIN)
        socket.connect(self.endpoint)

    def _has_reconnected(self) -> bool:
        """Follow the socket's events, and raise if the controller turns this client away."""
        is_new = False
        for event, _ in self._monitor.events():
            if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                is_new, self._failures = True, 0
            elif event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
                raise Refused(
                    f"The controller at {self.endpoint} refused this client's key. Have its "
                    "public half added to the controller's `allow` list."
                )
            elif event == zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL:
                # libzmq does not try again after this.
                self._failures += _HANDSHAKE_FAILURES
            elif event == zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL:
                # A handshake that runs out of time is a backend still starting, and no refusal.
                if time.monotonic() - self._connected_at < _ABSENT_SECONDS:
                    self._failures += 1
            elif event == zmq.EVENT_CONNECTED:
                self._connected_at = time.monotonic()
        # Once a controller has answered, a broken handshake is more likely a restart.
        if self._failures >= _HANDSHAKE_FAILURES and not self._was_answered:
            advice = "It may need `key` and `controller_key`"
            if self._keys is not None:
                advice = "`controller_key` may be wrong, it may use no keys"
            raise Refused(
                f"The controller at {self.endpoint} refused the connection. {advice}, or this is "
                "another program's port."
            )
        return is_new

    def _timeout_error(self, seconds: float, garbled: str) -> LinkError:
        if garbled:
            return LinkError(
                f"What answers at {self.endpoint} does not follow the wire protocol: {garbled}"
            )
        if self._was_answered:
            return Absent(
                f"The controller at {self.endpoint} has not answered for {seconds:.0f} s. Check "
                f"that it still runs and can be reached. {_FOR_SLOW}"
            )
        if self._connected_at > -math.inf:
            return Absent(
                f"{self.endpoint} accepts connections, but has not answered for {seconds:.0f} s. "
                f"Check that it is a controller and has not hung. {_FOR_SLOW}"
            )
        return Absent(
            f"No controller answers at {self.endpoint} (waited {seconds:.0f} s). Start one with "
            "drb serve, or check the address."
        )
