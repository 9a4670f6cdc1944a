"""What happens to a socket's connections, which ZeroMQ otherwise hides."""

import secrets
from collections.abc import Iterator

import zmq
from zmq.utils.monitor import recv_monitor_message


class Monitor:
    """Must be read often, and closed before its socket, or libzmq's own thread blocks on it."""

    def __init__(self, watched: "zmq.Socket[bytes]", events: int) -> None:
        self._watched = watched
        self.socket = watched.get_monitor_socket(events, f"inproc://{secrets.token_hex(8)}")

    def events(self) -> Iterator[tuple[int, int]]:
        """Each waiting event, with its value."""
        while self.socket.poll(0):
            message = recv_monitor_message(self.socket)
            yield message["event"], message["value"]

    def close(self) -> None:
        """Stop watching."""
        while self.socket.poll(0):
            self.socket.recv()
        self._watched.disable_monitor()
        self.socket.close()
