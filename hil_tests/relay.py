"""Stands between a client and a controller, does harm to order, and notes what got through.

It reads the messages by itself, from the protocol's description, so that its account of which
shots were acknowledged owes nothing to the client.
"""

import json
import queue
import random
import threading
import time

import numpy as np
import zmq

FAULTS = ("drop", "delay", "duplicate", "truncate", "disconnect")


class Relay:
    def __init__(self, controller, seed, bind):
        self.controller = controller
        """May be changed, when the controller has moved."""
        self.orders = queue.SimpleQueue()
        """Faults, each with the number of messages to let pass before it."""
        self.done = 0
        self.acknowledged = {}
        """The times of each job's shots that the client has released, by boot and job."""
        self._offered, self._backs, self._late = {}, {}, []
        self._order, self._dialled = None, controller
        self._rng, self._stop = random.Random(seed), threading.Event()
        self._context = zmq.Context()
        self._context.linger = 0
        self._front = self._context.socket(zmq.ROUTER)
        self._front.bind(bind)
        self.endpoint = self._front.last_endpoint.decode()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        self._context.destroy()

    def _serve(self):
        while not self._stop.is_set():
            if self._dialled != self.controller:
                # Requests meant for the old controller reach the new one, as a proxy's would.
                for back in self._backs.values():
                    back.connect(self.controller)
                    back.disconnect(self._dialled)
                self._dialled = self.controller
            peers = {back: peer for peer, back in self._backs.items()}
            for socket in zmq.select([self._front, *peers], [], [], 0.01)[0][:1]:
                frames = socket.recv_multipart()
                is_request = socket is self._front
                peer = frames.pop(0) if is_request else peers[socket]
                self._note(is_request, frames)
                self._harm(is_request, peer, frames)
            for late in [late for late in self._late if late[0] < time.monotonic()]:
                self._late.remove(late)
                self._pass(*late[1:])

    def _note(self, is_request, frames):
        header = json.loads(frames[0])
        if is_request and header["call"]["op"] == "release":
            for (boot, job), times in self._offered.items():
                if boot == header["boot"] and job <= header["call"]["job"]:
                    self.acknowledged[boot, job] = times
        elif not is_request and len(frames) == 2:
            status = header["answer"]
            shots = status["repetitions"] * len(status["programs"])
            self._offered[header["boot"], status["job"]] = np.frombuffer(frames[1], "<f8", shots)

    def _harm(self, is_request, peer, frames):
        if self._order is None and not self.orders.empty():
            self._order = self.orders.get()
        fault, spared = self._order or (None, 0)
        if fault is None or spared:
            self._order = (fault, spared - 1) if fault else None
            self._pass(is_request, peer, frames)
            return
        if fault == "duplicate":
            self._pass(is_request, peer, frames)
        if fault in ("delay", "duplicate"):
            due = time.monotonic() + self._rng.choice([0, 0.05, 0.4, 1.5])
            self._late.append((due, is_request, peer, frames))
        elif fault == "truncate":
            whole = frames[: self._rng.randrange(len(frames)) + 1]
            self._pass(is_request, peer, [*whole[:-1], whole[-1][: len(whole[-1]) // 2]])
        elif fault == "disconnect":
            self._disconnect()
        self._order = None
        self.done += 1

    def _pass(self, is_request, peer, frames):
        if not is_request:
            self._front.send_multipart([peer, *frames])
            return
        if peer not in self._backs:
            self._backs[peer] = self._context.socket(zmq.DEALER)
            self._backs[peer].connect(self._dialled)
        self._backs[peer].send_multipart(frames)

    def _disconnect(self):
        while self._backs:
            self._backs.popitem()[1].close()
        self._front.close()
        self._front = self._context.socket(zmq.ROUTER)
        while not self._stop.is_set():
            try:
                self._front.bind(self.endpoint)
                return
            except zmq.ZMQError:
                time.sleep(0.005)
