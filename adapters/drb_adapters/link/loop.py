"""The socket loop, which only ever does short things."""

import contextlib
import logging
import socket
import threading
import time
from dataclasses import dataclass

import zmq

from drb_adapters.link.controller import Controller
from drb_adapters.link.frames import decode, printable, require_few_values
from drb_adapters.link.listener import Listener
from drb_adapters.link.worker import BackendWorker, Job
from drb_schemas import wire
from drb_schemas.base import parse
from drb_schemas.errors import InputError

_log = logging.getLogger(__name__)
_TICK_SECONDS = 0.02
_SHUTDOWN_SECONDS = 2.0


@dataclass(frozen=True)
class _HeldPoll:
    identity: bytes
    id: int
    job: Job
    deadline: float


class Loop:
    """Reads requests and writes replies. A byte on `wakeup` says that a job has ended."""

    def __init__(
        self, listener: Listener, worker: BackendWorker, wakeup: socket.socket, seed: int | None
    ) -> None:
        self._listener, self._worker, self._wakeup = listener, worker, wakeup
        self._controller = Controller(worker, seed)
        self._held: _HeldPoll | None = None
        self._poller = zmq.Poller()
        for source in (listener.router, listener.zap, listener.monitor.socket, wakeup.fileno()):
            self._poller.register(source, zmq.POLLIN)
        self._next_tick = 0.0

    def run(self, stop: threading.Event) -> None:
        """Serve until `stop`, and then for a moment more if a client has shots to fetch."""
        while not stop.is_set():
            self._poll_once()
        deadline = time.monotonic() + _SHUTDOWN_SECONDS
        while self._controller.has_unfetched_shots and time.monotonic() < deadline:
            self._poll_once()

    def _poll_once(self) -> None:
        ready = dict(self._poller.poll(int(1000 * _TICK_SECONDS)))
        if self._wakeup.fileno() in ready:
            self._wakeup.recv(4096)
        if self._listener.monitor.socket in ready:
            self._listener.count_connections()
        # What was ready may have gone with its connection.
        with contextlib.suppress(zmq.Again):
            if self._listener.zap in ready:
                self._listener.authenticate()
            if self._listener.router in ready and (message := self._listener.receive()):
                self._handle(*message)
        now, held = time.monotonic(), self._held
        if held and (held.job.result[0].has_ended or now >= held.deadline):
            self._answer_held()
        if now >= self._next_tick:
            self._next_tick = now + _TICK_SECONDS
            self._worker.cancel_overdue()
            self._listener.limit_memory()

    def _handle(self, identity: bytes, frame: bytes | None) -> None:
        number = None
        try:
            if frame is None:
                raise InputError("a request is one frame.")
            require_few_values(frame)
            data = decode(frame)
            if type(data.get("id")) is int and 0 <= data["id"] < 2**53:
                number = data["id"]
            if (version := data.get("format_version")) != 1 and isinstance(version, int):
                message = "this controller speaks only version 1. Upgrade the older of the two."
                self._reply(identity, number, wire.Refusal(code="wrong-version", message=message))
                return
            if version is None:
                raise InputError("format_version is missing.")
            request = parse(wire.Request, data, "request")
            answer = self._controller.answer(request)
        except Exception as error:
            # Whatever a message does to the parser, the next client must still be served.
            _log.debug("Refused a malformed request.", exc_info=error)
            message = printable(str(error)) if isinstance(error, InputError) else "unreadable."
            self._reply(identity, number, wire.Refusal(code="malformed", message=message))
            return
        if not isinstance(answer, Job):
            self._reply(identity, request.id, answer)
        elif isinstance(request.call, wire.Poll):
            self._answer_held()
            deadline = time.monotonic() + request.call.wait
            self._held = _HeldPoll(identity, request.id, answer, deadline)

    def _answer_held(self) -> None:
        if (held := self._held) is not None:
            self._held = None
            self._reply(held.identity, held.id, *held.job.result)

    def _reply(
        self, identity: bytes, number: int | None, answer: wire.Answer, body: bytes = b""
    ) -> None:
        reply = wire.Reply(id=number, boot=self._controller.boot, answer=answer)
        header = reply.model_dump_json(by_alias=True).encode()
        self._listener.send([identity, header, body] if body else [identity, header])
