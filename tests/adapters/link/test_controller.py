import socket
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest
import zmq

import drb_ctrl
from drb_adapters.link import errors
from drb_adapters.link.client import Client
from drb_schemas import wire
from hil_tests.fuzz import PROGRAM
from hil_tests.processes import until
from tests.racks import DEVICE, Spy


@pytest.fixture
def connect(drb_controller):
    """Starts a controller, and gives a client that has loaded the program `p`."""
    clients = []

    def start(backend, **limits):
        clients.append(Client(drb_controller(DEVICE, backend=backend, limits=limits).endpoint))
        clients[-1].hello()
        clients[-1].load([("p", PROGRAM)])
        return clients[-1]

    yield start
    for client in clients:
        client.__exit__()


class Gated(Spy):
    """Each run waits until the gate is open."""

    def __init__(self):
        self.gate, self.has_run = threading.Event(), threading.Event()
        super().__init__(before_run=lambda _: self.gate.wait(120))

    def run(self, repetitions, cancelled):
        readout = super().run(repetitions, cancelled)
        self.has_run.set()
        return readout


def test_a_job_runs_once_however_often_and_late_its_submit_arrives(connect):
    spy = Spy()
    client = connect(spy)
    again = wire.Submit(job=client.submit(["p"], 5), programs=("p",), repetitions=5)
    client.call(again, wire.Ok)
    client.finish(again.job)
    client.release(again.job)
    client.call(again, wire.Ok)
    client.finish(client.submit(["p"], 6))
    assert spy.runs == [5, 6]


def test_a_submit_that_arrives_after_its_cancellation_never_runs(connect):
    client = connect(Spy())
    client.last_job = 9
    client.cancel()
    client.call(wire.Submit(job=9, programs=("p",), repetitions=5), wire.Ok)
    with pytest.raises(errors.NoJob):
        client.poll(9)


def test_a_controller_in_a_long_job_is_busy_and_not_absent(connect):
    gated = Gated()
    client = connect(gated)
    job = client.submit(["p"], 1)
    until(lambda: gated.runs, "the job")
    assert client.poll(job)[0].state == "running"
    with Client(client.endpoint) as second, pytest.raises(errors.Busy, match="held by"):
        second.hello()
    gated.gate.set()


def test_queued_jobs_expire_with_the_lease_and_finished_ones_wait_for_their_owner(connect):
    gated = Gated()
    client = connect(gated, lease_seconds=2)
    jobs = [client.submit(["p"], repetitions) for repetitions in (3, 4)]
    until(lambda: gated.runs, "the job")
    with Client(client.endpoint) as other:
        until(lambda: other.hello(claim=False).holder is None, "the lease's end")
        gated.gate.set()
        assert gated.has_run.wait(120)
        time.sleep(0.5)  # Time for the second job to run, were it wrongly let through.
        assert other.hello().jobs == ()
        with pytest.raises(errors.LeaseLost):
            client.poll(jobs[0])
    assert client.hello().jobs == tuple(jobs)
    assert [client.finish(job)[0].repetitions for job in jobs] == [3, 0]
    assert gated.runs == [3]


def test_a_later_session_of_one_client_takes_over_and_the_earlier_cannot_take_it_back(connect):
    first = connect(Spy())
    with Client(first.endpoint, name=first.name) as second:
        assert second.hello().last_job == 1
        with pytest.raises(errors.Busy):
            first.hello()


@pytest.mark.parametrize(
    ("limits", "programs", "repetitions", "message"),
    [
        ({"shots_per_job": 10}, ["p", "p"], 6, "12 shots"),
        ({"programs_per_job": 1}, ["p", "p"], 1, "2 programs"),
        ({"bits_per_job": 10}, ["p"], 6, "12 bits"),
        ({}, ["q"], 1, "q is not loaded"),
    ],
)
def test_a_job_past_a_stated_limit_never_reaches_the_backend(
    connect, limits, programs, repetitions, message
):
    spy = Spy()
    client = connect(spy, **limits)
    assert limits.items() <= client.welcome.limits.model_dump().items()
    with pytest.raises(drb_ctrl.DrbError, match=message):
        client.require_done(client.finish(client.submit(programs, repetitions))[0])
    assert spy.loads == []


@pytest.mark.parametrize(
    ("limits", "program", "message"),
    [
        ({"programs": 1}, PROGRAM, "3 programs"),
        ({"program_bytes": 6000}, PROGRAM, "bytes of loaded programs"),
        ({"statements": 12}, PROGRAM + "\n" * 5, "limit of 12"),
        ({"characters": 200}, PROGRAM + " " * 99, "limit of 200"),
        ({"message_bytes": 1000}, PROGRAM + " " * 999, "limit is 600"),
        ({}, PROGRAM.replace("cz $0, $1", "cz $0, $2"), "share no edge"),
        ({}, PROGRAM.replace("sx", "h"), "not a native gate"),
    ],
    ids=lambda value: "" if isinstance(value, str) and "\n" in value else str(value),
)
def test_a_program_past_a_limit_or_off_the_device_is_refused(connect, limits, program, message):
    client = connect(Spy(), **limits)
    with pytest.raises(drb_ctrl.InputError, match=message):
        client.load([("q", program), ("r", program)])


def test_a_client_must_release_results_before_it_gets_more(connect):
    client = connect(Spy(), jobs=2)
    jobs = [client.submit(["p"], 1) for _ in range(2)]
    with pytest.raises(errors.Refused, match="not released"):
        client.submit(["p"], 1)
    client.release(client.finish(jobs[0])[0].job)
    assert client.finish(client.submit(["p"], 1))[0].state == "done"


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda _: 1 / 0, "ZeroDivisionError"),
        (lambda _: sys.exit(3), "SystemExit"),
        (lambda readout: readout.bits, "not a Readout"),
        (lambda readout: drb_ctrl.Readout(readout.bits.T), "shape"),
        (lambda readout: drb_ctrl.Readout(readout.bits + 2), "0 or 1"),
        (lambda readout: drb_ctrl.Readout(readout.bits[:0]), "no shots"),
        (lambda readout: drb_ctrl.Readout(readout.bits, readout.times * np.nan), "finite"),
    ],
)
def test_a_backends_fault_fails_that_job_alone_and_keeps_its_earlier_shots(connect, spoil, message):
    class Spoilt(Spy):
        def max_repetitions(self):
            return 3

        def run(self, repetitions, cancelled):
            readout = super().run(repetitions, cancelled)
            return spoil(readout) if len(self.runs) == 2 else readout

    spoilt = Spoilt()
    client = connect(spoilt)
    status, _ = client.finish(client.submit(["p"], 9))
    assert (status.state, status.repetitions, message in status.message) == ("failed", 3, True)
    assert client.finish(client.submit(["p"], 9))[0].repetitions == 9
    assert len(spoilt.loads) == 2


def test_a_job_past_its_time_is_cancelled_and_a_hung_one_does_not_hang_the_client(connect):
    class Slow(Spy):
        def run(self, repetitions, cancelled):
            cancelled.wait(120)
            return super().run(repetitions, cancelled)

    client = connect(Slow(), job_seconds=2)
    assert "limit of 2 s" in client.finish(client.submit(["p"], 1))[0].message
    gated = Gated()
    client = connect(gated, job_seconds=2)
    client.timeout = 2
    with pytest.raises(errors.LinkError, match="may have hung"):
        client.finish(client.submit(["p"], 1))
    gated.gate.set()


def test_an_absent_controller_is_told_from_a_silent_port():
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        endpoint = f"127.0.0.1:{port.getsockname()[1]}"
        with (
            Client(endpoint, timeout=0.3) as client,
            pytest.raises(errors.Absent, match="No contr"),
        ):
            client.hello()
        port.listen()
        with Client(endpoint, timeout=2) as client, pytest.raises(errors.Absent, match="accepts"):
            client.hello()


@pytest.fixture
def peer():
    """A bare socket of the test's own."""
    with zmq.Context() as context:
        context.linger = 0
        yield context.socket
        context.destroy()


def test_a_request_to_a_dead_controller_does_not_run_when_it_returns(peer):
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        client = Client(f"127.0.0.1:{port.getsockname()[1]}", timeout=0.2)
        with pytest.raises(errors.Absent):
            client.hello()
    with client, peer(zmq.ROUTER) as router:
        router.bind(client.endpoint)
        assert not router.poll(1200)


@pytest.mark.parametrize(
    ("reply", "error", "message"),
    [
        (b'{"format_version": 2}', errors.WrongVersion, "speaks version 2"),
        (b"<html>", errors.LinkError, "does not follow the wire protocol"),
    ],
)
def test_another_version_is_told_from_another_protocol(peer, reply, error, message):
    with peer(zmq.ROUTER) as router:
        router.bind("tcp://127.0.0.1:*")
        with Client(router.last_endpoint.decode(), timeout=2) as client:
            client.watch = lambda: (
                router.poll(0) and router.send_multipart([router.recv_multipart()[0], reply])
            )
            with pytest.raises(error, match=message):
                client.hello()


def test_a_request_of_another_version_is_refused_as_such(peer, drb_controller):
    with peer(zmq.DEALER) as dealer:
        dealer.connect(drb_controller(DEVICE).endpoint)
        dealer.send_json({"format_version": 2, "id": 7, "anything": "else"})
        reply = dealer.recv_json()
    assert (reply["id"], reply["answer"]["code"]) == (7, "wrong-version")


def test_a_controller_that_is_stopped_first_hands_over_its_shots(monkeypatch):
    monkeypatch.setattr("drb_adapters.link.loop._SHUTDOWN_SECONDS", 120)
    spy = Spy()
    with ExitStack() as serving, ThreadPoolExecutor() as pool:
        client = Client(serving.enter_context(drb_ctrl.serve(DEVICE, backend=spy)).endpoint)
        client.hello()
        client.load([("p", PROGRAM)])
        job = client.finish(client.submit(["p"], 7))[0].job
        stopped = pool.submit(serving.close)
        time.sleep(0.3)
        with client:
            assert client.finish(job)[0].repetitions == 7
        stopped.result(60)
