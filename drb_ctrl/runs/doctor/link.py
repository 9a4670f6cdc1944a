"""The checks of the protocol itself. Each returns what it found, or raises `Fault`."""

import contextlib
import time
from collections.abc import Callable

import numpy as np

from drb_adapters.link import errors
from drb_adapters.link.client import Client
from drb_adapters.link.frames import printable
from drb_ctrl.runs.doctor.programs import Fault, ProgramRunner
from drb_schemas import wire

_SKEW_SECONDS = 60.0
_REPETITIONS = 10
_CLOCK_TICKS_SECONDS = 0.05
"""Some ticks of Windows' clock, which stands still for 15.6 ms at a time."""


def handshake(runner: ProgramRunner, connect: Callable[[], Client]) -> str:
    """The lease keeps a second client out, and calls meant for another boot are refused."""
    client = runner.client
    with connect() as second:
        try:
            second.hello()
        except errors.Busy:
            pass
        else:
            second.call(wire.Bye(), wire.Ok)
            client.hello()
            raise Fault("a second client was given the lease, while the first still held it.")
    boot, client.boot = client.boot, "another-boot"
    stray = wire.Submit(job=client.last_job + 1, programs=("none",), repetitions=1)
    with contextlib.suppress(errors.Restarted):
        client.call(stray, wire.Ok)
    welcome = client.hello()
    if client.boot != boot:
        raise Fault("the boot id changed between two hellos.")
    if welcome.jobs:
        client.cancel()
        client.finish(welcome.jobs[-1])
        client.release(welcome.jobs[-1])
        raise Fault("a job meant for another boot was accepted.")
    served = f"{printable(welcome.software)}, with {printable(welcome.backend)}"
    return f"{served}; {_capabilities(welcome)}"


def _capabilities(welcome: wire.Welcome) -> str:
    """What the backend says that it can do."""
    parameters = ", ".join(
        f"{printable(name)} = {parameter.value:g} ({parameter.low:g} to {parameter.high:g})"
        for name, parameter in welcome.parameters.items()
    )
    queues = "its jobs queue" if welcome.queues_jobs else "its jobs do not queue"
    return f"it reads {welcome.readout_levels} levels; {queues}; parameters: {parameters or 'none'}"


def repeats(runner: ProgramRunner, program: str, width: int) -> str:
    """A request that arrives twice has its effect once, and a result stays until it is released."""
    client, names = runner.client, runner.load([program])
    job = client.submit(names, _REPETITIONS)
    again = wire.Submit(job=job, programs=tuple(names), repetitions=_REPETITIONS)
    status, body = client.finish(job)
    client.require_done(status)
    try:
        is_kept = client.finish(job)[1] == body
    except errors.NoJob:
        is_kept = False
    if not is_kept or job not in client.hello().jobs:
        raise Fault("a result was not kept and listed until its release, so shots can be lost.")
    client.call(again, wire.Ok)
    is_once = client.finish(job)[1] == body
    client.release(job)
    client.call(again, wire.Ok)
    try:
        client.finish(job)
    except errors.NoJob:
        client.release(job)
    else:
        client.release(job)
        is_once = False
    if not is_once:
        raise Fault("a submit that arrived twice ran twice, or a released job was not forgotten.")
    if status.bits != width:
        raise Fault(f"a program that reads {width} bits gave {status.bits}.")
    return "a job runs once, and its result stays until it is released"


def timestamps(runner: ProgramRunner, program: str, width: int) -> str:
    """Times rise from shot to shot and from job to job, in seconds since 1970."""
    names, began = runner.load([program]), time.time()
    first, _ = runner.job(names, _REPETITIONS, width)
    runner.client.sleep(_CLOCK_TICKS_SECONDS)
    second, _ = runner.job(names, _REPETITIONS, width)
    times, ended = np.append(first, second), time.time()
    if not np.isfinite(times).all() or (np.diff(times) < 0).any():
        raise Fault("times run backwards, within a job or from one job to the next.")
    if times[-1] == times[0]:
        raise Fault("all shots carry one time, so drift cannot be seen.")
    if runner.client.welcome.virtual_clock:
        return "they rise, on a virtual clock"
    if not began - _SKEW_SECONDS <= times[0] <= ended + _SKEW_SECONDS:
        raise Fault(
            f"the first shot's time is {times[0]:.0f}, and this computer's is {began:.0f}. Send "
            "seconds since 1970, and set both clocks."
        )
    if (span := times[-1] - times[0]) > 2 * (ended - began) + 0.1:
        raise Fault(f"the shots span {span:.3g} s, but took {ended - began:.3g} s. Send seconds.")
    return "they rise, and agree with this computer's clock"
