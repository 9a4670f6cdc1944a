"""Rounds of checks that need no shots, and specs for those that do."""

import json
import math
import sys
from contextlib import contextmanager

import drb_ctrl
from drb_ctrl.checks import database
from drb_schemas.checks_outcomes import CheckOutcome, GroupOutcome, worst_verdict

START = 1.9e9
HALF_HOUR = 1800.0
HOSTILE = (
    "<script>document.title='x'</script>",
    '"><img src=x onerror=alert(1)>',
    r"$\frac{$ {{7*7}} \n",
    "量子 🙂 שלום",
    "W" * 64,
)


def outcome(rates, *, name="edges", max_r=0.01, error=0.05, **more):
    """From each group's r, with a relative standard error. None for `rates` is an outage."""
    if rates is None:
        return CheckOutcome(name=name, verdict="not-measured", error="Nothing answers.")
    groups = [
        GroupOutcome(
            qubits=qubits,
            verdict="in-spec" if r < max_r else "out-of-spec",
            max_r=max_r,
            r=r,
            r_interval=(r * math.exp(-3 * error), r * math.exp(3 * error)),
            r_standard_error=r * error,
            **more,
        )
        for qubits, r in rates.items()
    ]
    return CheckOutcome(name=name, verdict=worst_verdict(g.verdict for g in groups), groups=groups)


def record(folder, outcomes, *, first=0, layers=""):
    """Adds half-hourly rounds to a folder's history, and gives them back with their changes."""
    with database.opened(folder, create=True) as db:
        return [
            database.record(db, START + k * HALF_HOUR, own, layers)
            for k, own in enumerate(outcomes, first)
        ]


DEVICE = {
    "qubits": 3,
    "edges": "line",
    "one_qubit_gates": ["rz", "sx", "x"],
    "two_qubit_gate": "cz",
}
# Only the CZ errs, and it is in every layer, so an edge's r is that gate's error.
EDGES = {
    "name": "edges",
    "qubits": "every-edge",
    "max_r": 0.02,
    "design": {"layers": "two-step", "density": 1, "depths": [0, 40], "circuits": 10, "seed": 1},
}
ONE_EDGE = EDGES | {"qubits": ["Q0", "Q1"]}
HOOK = [sys.executable, "-c", "import sys; open('told', 'a').write(sys.stdin.read()); print('hi')"]


@contextmanager
def rack(cz=0.005, **noise):
    device = drb_ctrl.Device(**DEVICE)
    with drb_ctrl.serve(device, noise=drb_ctrl.Noise(gates={"cz": cz}, **noise), seed=1) as server:
        yield server.endpoint


def metric(folder, name):
    lines = (folder / "lab-history" / "metrics.prom").read_text().splitlines()
    return [float(line.split()[-1]) for line in lines if line.startswith(f"{name}{{")]


def told(folder):
    lines = (folder / "told").read_text().splitlines() if (folder / "told").exists() else []
    return [json.loads(line)["verdict"] for line in lines]


def write_spec(folder, checks=(EDGES,), **keys):
    (folder / "chip.json").write_text(json.dumps(DEVICE))
    spec = {"device": "chip.json", "checks": list(checks)} | keys
    (folder / "lab.json").write_text(json.dumps(spec))
    return folder / "lab.json"
