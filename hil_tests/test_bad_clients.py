"""What a controller does with those who should not be there, and with what makes no sense."""

import contextlib
import json
import random
import socket
import struct

import psutil
import pytest
import zmq
import zmq.auth

import drb_ctrl
from drb_adapters.link.client import Client
from drb_adapters.link.errors import Refused
from drb_adapters.link.keys import make_keys
from hil_tests.fuzz import PROGRAM, Raw, fuzz
from hil_tests.processes import BENCH, drb

ANY_PORT = ("--bind", "tcp://127.0.0.1:*")


@pytest.fixture(scope="module")
def controller():
    with drb("serve", BENCH, *ANY_PORT) as process:
        yield process
        assert "Traceback" not in process.err


@pytest.fixture
def raw(controller):
    with Raw(controller.endpoint) as client:
        yield client


def connect(controller):
    port = int(controller.endpoint.rpartition(":")[2])
    return socket.create_connection(("127.0.0.1", port), timeout=60)


def test_malformed_messages_and_programs_are_answered_and_the_controller_still_serves(controller):
    fates = fuzz(controller.endpoint, 400, seed=1)
    assert fates["message malformed"] > 200
    assert fates["program refused"] > 60
    assert not fates["program failed"]


def test_a_port_scanner_or_a_browser_changes_nothing(controller, raw):
    for greeting in (b"", b"GET / HTTP/1.1\r\nHost: x\r\n\r\n", random.Random(1).randbytes(999)):
        with connect(controller) as connection:
            connection.sendall(greeting)
    with connect(controller):
        assert raw.plays()


def test_a_request_sent_without_the_handshake_gets_no_answer(controller, raw):
    # ZMTP 1.0 has no handshake, so the body of a web page's request could pass for it.
    frame = json.dumps(raw.request(op="hello")).encode()
    with connect(controller) as connection, contextlib.suppress(ConnectionResetError):
        connection.sendall(bytes([1, 0, len(frame) + 1, 0]) + frame)
        assert b"welcome" not in b"".join(iter(lambda: connection.recv(9999), b""))


def test_an_oversize_frame_is_dropped_and_the_controller_still_serves(raw):
    raw.socket.send(b" " * 20_000_001)
    assert raw.plays()


@pytest.fixture
def fresh_controller():
    """One whose memory has not grown through other tests."""
    with drb("serve", BENCH, *ANY_PORT) as process:
        yield process


def test_a_message_that_never_ends_is_cut_off_under_a_memory_cap(fresh_controller):
    controller = fresh_controller
    process, frame = psutil.Process(controller.popen.pid), bytes(4_000_000)
    greeting = b"\xff" + bytes(8) + b"\x7f\x03\x00" + b"NULL".ljust(52, b"\0")
    ready = b"\x05READY\x0bSocket-Type" + struct.pack(">I", 6) + b"DEALER"
    with connect(controller) as connection:
        connection.sendall(greeting + bytes([4, len(ready)]) + ready)
        # A frame that overtakes the controller's own READY would end the connection at once.
        with connection.makefile("rb") as answer:
            assert answer.read(len(greeting) + 8).endswith(b"READY")
        start, sent = process.memory_info().rss, []

        def flood():
            while process.memory_info().rss - start < 900e6:
                connection.sendall(b"\x03" + struct.pack(">Q", len(frame)) + frame)
                sent.append(len(frame))

        with pytest.raises(ConnectionError):
            flood()
    assert sum(sent) > 100e6, "it was cut off for another reason"
    with Raw(controller.endpoint) as raw:
        assert raw.plays()


def test_a_header_of_millions_of_values_is_refused_unparsed(raw):
    raw.socket.send(b"[" + b"[]," * 5_000_000 + b"[]]")
    raw.ask(op="hello")
    assert "limit of 120,000 values" in raw.strays[0]["message"]


@pytest.mark.parametrize(
    "statement",
    [
        "for int i in [0:2000000000] { x $0; }",
        "while (true) { x $0; }",
        "rz(" + "(" * 5000 + "1" + ")" * 5000 + ") $0;",
        "x $0;\n" * 1_000_001,
    ],
    ids=["long loop", "endless loop", "deep nesting", "many statements"],
)
def test_an_endless_or_oversize_program_is_refused(raw, statement):
    status = raw.job(op="load", programs={"p": PROGRAM.replace("sx $0;", statement)})
    assert status["state"] == "refused"
    assert raw.plays()


def test_only_a_client_with_an_allowed_key_gets_anything(tmp_path):
    rack, allowed, unknown = (make_keys(tmp_path / name) for name in ("rack", "allowed", "unknown"))
    with drb("serve", BENCH, *ANY_PORT, "--key", rack[1], "--allow", allowed[0]) as controller:
        attempts = {
            "refused this client's key": {"key": unknown[1], "controller_key": rack[0]},
            "`controller_key` may be wrong": {"key": allowed[1], "controller_key": unknown[0]},
            "may need `key`": {},
        }
        for message, keys in attempts.items():
            with Client(controller.endpoint, **keys) as client, pytest.raises(Refused) as refusal:
                client.hello()
            assert message in str(refusal.value)

        with zmq.Context() as context, context.socket(zmq.DEALER) as bare:
            bare.linger, bare.curve_serverkey = 0, zmq.auth.load_certificate(rack[0])[0]
            bare.curve_publickey, bare.curve_secretkey = zmq.auth.load_certificate(unknown[1])
            bare.connect(controller.endpoint)
            hello = {"format_version": 1, "id": 1, "client": "x", "session": 1}
            bare.send_json(hello | {"call": {"op": "hello", "claim": "an unknown client"}})
            found = drb_ctrl.doctor(controller.endpoint, key=allowed[1], controller_key=rack[0])
            assert found.passed
            assert not bare.poll(200)
