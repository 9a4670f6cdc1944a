"""Seeded malformed messages and programs, and a raw client that sends them."""

import json
import random
import time
from collections import Counter

import zmq

from hil_tests.processes import PATIENCE_SECONDS

PROGRAM = """OPENQASM 3.0;
include "stdgates.inc";
bit[2] c;
rz(pi/2) $0;
sx $0;
cz $0, $1;
barrier $0, $1;
delay[32ns] $1;
c[0] = measure $0;
c[1] = measure $1;
"""
_VALUES = [None, True, -1, 0, 2**53, 10**400, 1.5, float("nan"), float("inf"), "", "x" * 5000]
_VALUES += ["\ud800", "\x1b[2J", "../x", [], {}, [[]], {"op": "load"}, ["a"] * 3000, "hello"]
_STATEMENTS = [
    *("cz $0, $4;", "cz $0, $0;", "sx $99;", "h $0;", "rz(1/0) $0;", "rz(1e999) $0;", "sx q;"),
    *("delay[1e9s] $0;", "delay[-1ns] $0;", "bit[99999999999] d;", "qubit[10**9] q;", "reset $0;"),
    *("while (true) { x $0; }", "for int i in [0:1000000000] { x $0; }", "c[5] = measure $2;"),
    *('include "missing.inc";', "gate g a { g a; } g $0;", "gate x a { h a; } x $0;", "/* open"),
    *("rz(" + "(" * 40 + "1" + ")" * 40 + ") $0;", "if (c[0]) { x $0; }", "defcal x $0 { }"),
    *("\0", "x $0", "x $" + "9" * 5000 + ";", "pow(10**9) @ x $0;", "c[0] = measure $0; x $0;"),
]


class Raw:
    """A bare DEALER that holds the lease."""

    def __init__(self, endpoint):
        self._context = zmq.Context()
        self._context.linger = 0
        self.socket = self._context.socket(zmq.DEALER)
        self.socket.connect(endpoint)
        self.boot, self._id, self._job, self._session = None, 0, 0, time.time_ns() // 1000

    def __enter__(self):
        self.claim()
        return self

    def __exit__(self, *_):
        self._context.destroy()

    def claim(self):
        self._session += 1
        self._job = self.ask(op="hello", claim="the fuzzer")["last_job"]

    def request(self, **call):
        self._id += 1
        head = {"format_version": 1, "id": self._id, "client": "raw", "session": self._session}
        return head | {"boot": self.boot, "call": call}

    def ask(self, **call):
        """The answer. Replies to anything sent before are gathered in `strays`."""
        request, self.strays = self.request(**call), []
        deadline = time.monotonic() + PATIENCE_SECONDS
        self.socket.send_json(request)
        while True:
            assert time.monotonic() < deadline, "the controller has stopped answering"
            if not self.socket.poll(5000):
                self.socket.send_json(request)
                continue
            reply = json.loads(self.socket.recv_multipart()[0])
            if reply["id"] == request["id"]:
                self.boot = reply["boot"]
                return reply["answer"]
            self.strays.append(reply["answer"])

    def job(self, **call):
        """The final status of a load or a submit, or the refusal to take it on."""
        self._job += 1
        answer = self.ask(job=self._job, **call)
        while answer["kind"] == "ok" or answer.get("state") in ("queued", "running"):
            answer = self.ask(op="poll", job=self._job, wait=1)
        self.ask(op="release", job=self._job)
        return answer

    def plays(self):
        """Whether the controller still does its work."""
        self.claim()
        self.job(op="load", programs={"good": PROGRAM})
        return self.job(op="submit", programs=["good"], repetitions=3).get("repetitions") == 3


def _mangled(rng, data):
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data))
        data[at : at + rng.choice([0, 1, 1, 5])] = rng.randbytes(rng.choice([0, 1, 1, 3]))
    return bytes(data)


def bad_message(rng, raw):
    """The frames of a request that has been spoilt in one of several ways."""
    calls = [{"op": "hello", "claim": "x"}, {"op": "poll", "job": 0, "wait": 0}]
    calls += [{"op": "load", "job": 0, "programs": {"a": PROGRAM}}, {"op": "release", "job": 0}]
    calls += [{"op": "submit", "job": 0, "programs": ["a"], "repetitions": 1}]
    request = raw.request(**rng.choice(calls)) | {"id": 0, "client": "other"}
    text, kind = json.dumps(request).encode(), rng.randrange(10)
    if kind < 4:
        place = rng.choice([request, request["call"]])
        key = rng.choice([*place, "extra"])
        if kind == 0 and key != "extra":
            del place[key]
        else:
            place[key] = rng.choice(_VALUES)
        return [json.dumps(request).encode()]
    return {
        4: lambda: [_mangled(rng, text)],
        5: lambda: [text[: rng.randrange(len(text))]],
        6: lambda: [rng.randbytes(rng.choice([0, 1, 30, 3000]))],
        7: lambda: rng.sample([text, b"", b"\0" * 9], 3)[: rng.randint(2, 3)],
        8: lambda: [rng.choice([b"[", b'{"a":', b"9", b'"\\']) * rng.choice([10, 5000, 200_000])],
        9: lambda: [
            rng.choice([json.dumps(rng.choice(_VALUES)).encode(), text.decode().encode("utf-16")])
        ],
    }[kind]()


def bad_program(rng):
    lines, kind = PROGRAM.splitlines(), rng.randrange(4)
    if kind == 0:
        return _mangled(rng, PROGRAM.encode()).decode("latin-1")
    if kind == 1:
        return PROGRAM[: rng.randrange(len(PROGRAM) - 2)]
    if kind == 2:
        lines.insert(rng.randint(3, 8), rng.choice(_STATEMENTS))
    else:
        rng.shuffle(lines)
    return "\n".join(lines)


def fuzz(endpoint, count, seed):
    """Send `count` bad things, a quarter of them programs, and tally what became of them."""
    rng, fates = random.Random(seed), Counter()
    with Raw(endpoint) as raw:
        for _ in range(count):
            if rng.random() < 0.25:
                answer = raw.job(op="load", programs={"p": bad_program(rng)})
                fates[f"program {answer.get('state') or answer['code']}"] += 1
                continue
            raw.socket.send_multipart(bad_message(rng, raw))
            # Replies come in order, so the answer to this one shows the fate of the last.
            assert raw.ask(op="release", job=0)["kind"] == "ok"
            answer = raw.strays[0] if raw.strays else {"kind": "dropped"}
            fates[f"message {answer.get('code') or answer['kind']}"] += 1
        assert raw.plays(), "the controller no longer plays a good program"
    return fates
