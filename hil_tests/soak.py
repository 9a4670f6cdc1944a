"""One run that has to live through a list of faults, and then account for every shot."""

import random
import time
from collections import Counter
from contextlib import ExitStack
from functools import partial

import numpy as np

from hil_tests.audit import journalled
from hil_tests.backends import read_ledgers
from hil_tests.processes import BENCH, drb, paced, until
from hil_tests.relay import FAULTS, Relay

KILLS = ("kill client", "stop client", "kill controller", "stop controller")


def draw_faults(count, seed):
    """A fifth of them end a process."""
    weights = [16] * len(FAULTS) + [7, 3, 7, 3]
    return random.Random(seed).choices([*FAULTS, *KILLS], weights, k=count)


def soak(scratch, faults, seed, *, drb=drb, bind="tcp://127.0.0.1:*"):
    """Raises an AssertionError on any loss, double count or hang; else returns the tallies."""
    serve = partial(paced, scratch, bind=bind, shot_seconds=1e-3, drb=drb)
    rng, folder, killed = random.Random(seed), scratch / "run", set()
    with ExitStack() as stack:
        controller = stack.enter_context(serve())
        relay = stack.enter_context(Relay(controller.endpoint, seed, bind))
        usual = ("--controller", relay.endpoint, "--timeout", "3m", "--wait", "3m", "--no-report")
        design = ("--depths", "0,2,4", "--circuits", 4, "--seed", seed, "--shots", 10**8)
        client = stack.enter_context(drb("run", BENCH, "--out", folder, *design, *usual))

        def while_running(condition, what):
            until(lambda: condition() or not client.is_alive, what)
            assert client.is_alive, client.err

        def await_shots():
            before = len(relay.acknowledged)
            while_running(lambda: len(relay.acknowledged) > before, "more shots")

        await_shots()
        for fault in faults:
            if fault in FAULTS:
                goal = relay.done + 1
                relay.orders.put((fault, rng.randrange(5)))
                while_running(lambda goal=goal: relay.done == goal, fault)
                continue
            time.sleep(rng.uniform(0, 0.6))
            victim = client if fault.endswith("client") else controller
            assert victim.is_alive, victim.err
            (victim.popen.kill if fault.startswith("kill") else victim.popen.terminate)()
            victim.wait()
            if victim is client:
                client = stack.enter_context(drb("resume", folder, *usual))
            else:
                killed.add(controller.popen.pid)
                controller = stack.enter_context(serve())
                relay.controller = controller.endpoint
            # Otherwise the next faults hit the recovery from this one.
            if rng.random() < 0.7:
                await_shots()
        await_shots()
        client.kill()
        # The first resume fetches the jobs that were in flight, which may take it past its goal.
        for more in (1, 200):
            shots = int(journalled(folder)[1].max()) + more
            client = stack.enter_context(drb("resume", folder, "--shots", shots, *usual))
            assert client.wait() == 0, client.err

    times, by_circuit = journalled(folder)
    ledgers = read_ledgers(scratch)
    acknowledged = np.concatenate(list(relay.acknowledged.values()))
    taken = np.concatenate(list(ledgers.values()))
    assert (by_circuit == shots).all(), "a circuit has more or fewer shots than were asked for"
    assert np.isin(acknowledged, times).all(), "an acknowledged shot is lost"
    assert np.isin(times, taken).all(), "a shot was made up"
    for process, own in ledgers.items():
        assert process in killed or np.isin(own, times).all(), "a living controller lost a shot"
    return Counter(faults), {
        "taken": len(taken),
        "acknowledged": len(acknowledged),
        "journalled": len(times),
    }
