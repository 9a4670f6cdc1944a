import json
import os
import signal
import subprocess
import sys
import threading
import time

import pytest
from filelock import FileLock

import drb_ctrl
from drb_adapters.link.client import Client
from drb_adapters.simulators.stabilizer import StabilizerBackend
from drb_ctrl.api.check import repeat
from tests.ctrl.checks.support import DEVICE, HOOK, ONE_EDGE, metric, rack, told, write_spec

ENDLESS = ONE_EDGE | {"stop_early": False, "shots": 10**8}


def test_the_smallest_spec_runs_on_a_simulator_and_prints_one_line(tmp_path, drb):
    (tmp_path / "noise.yaml").write_text("gates: {cz: 0.02}")
    checks = [{"name": "pair", "qubits": ["Q0", "Q1"], "max_r": 0.02}]
    code, out, _ = drb("check", write_spec(tmp_path, checks, noise="noise.yaml"))
    assert (code, out.count("\n"), out[:8]) == (0, 1, "IN SPEC:")
    assert metric(tmp_path, "drb_round_exit_code") == [0]
    # The CZ is in a quarter of the layers.
    assert metric(tmp_path, "drb_group_r") == [pytest.approx(0.005, rel=0.7)]


def test_a_bad_edge_is_named_and_the_check_stops_early(tmp_path, drb):
    with rack({"default": 0.005, "Q1-Q2": 0.05}) as endpoint:
        code, out, _ = drb("check", write_spec(tmp_path, controller=endpoint), "--json")
    result = drb_ctrl.CheckResult.model_validate_json(out)
    (edges,) = result.checks
    assert (code, result.exit_code) == (2, 2)
    assert result.status.startswith("OUT OF SPEC: edges Q1-Q2 r = ")
    found = {group.name: group for group in edges.groups}
    for name, verdict, r in (("Q0-Q1", "in-spec", 0.005), ("Q1-Q2", "out-of-spec", 0.05)):
        assert found[name].verdict == verdict
        assert found[name].r_interval[0] < r < found[name].r_interval[1]
    assert edges.shots < 2 * 20 * 256 / 2
    assert [drb_ctrl.analyze(run).groups[0].r for run in edges.runs] == [g.r for g in edges.groups]


@pytest.mark.parametrize(
    ("noise", "check", "code", "verdict"),
    [
        ({"cz": 0.02}, {"shots": 20}, 1, "UNDECIDED"),
        ({"cz": 0.02}, {"max_time": "50 ms"}, 1, "UNDECIDED"),
        ({"readout": 0.5}, {"shots": 20}, 2, "NO DECAY"),
        (
            {"drift": [{"shape": "step", "size": 2, "start": 0.5}]},
            {"shots": 500, "stop_early": False},
            1,
            "DRIFTING",
        ),
    ],
)
def test_each_verdict_has_its_exit_code(tmp_path, drb, noise, check, code, verdict):
    with rack(**noise) as endpoint:
        found = drb("check", write_spec(tmp_path, [ONE_EDGE | check], controller=endpoint))
    assert (found[0], found[1].partition(":")[0]) == (code, verdict)


@pytest.mark.parametrize(
    "arguments",
    [
        ["check"],
        ["check", "missing.yaml"],
        ["check", "missing.yaml", "--every", "1h"],
        ["check", "a.yaml", "--bogus"],
        ["--bogus", "check", "a.yaml"],
        ["check", "a.yaml", "--every", "soon"],
        ["check", "a.yaml", "--rounds", "2"],
    ],
    ids=" ".join,
)
def test_a_usage_error_is_no_verdict_and_leaves_nothing(tmp_path, monkeypatch, drb, arguments):
    monkeypatch.chdir(tmp_path)
    assert drb(*arguments)[0] == 3
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("crash", [ZeroDivisionError(), SystemExit(0), KeyboardInterrupt()])
@pytest.mark.parametrize("place", ["measure.session.start", "runner.status_line"])
def test_a_crash_is_no_verdict(tmp_path, monkeypatch, drb, crash, place):
    def fail(*_, **__):
        raise crash

    monkeypatch.setattr("drb_ctrl.checks.measure.session.start", fail)
    monkeypatch.setattr(f"drb_ctrl.checks.{place}", fail)
    assert drb("check", write_spec(tmp_path, controller="ipc://unused"))[0] == 3


def test_a_broken_installation_is_no_verdict():
    code = "import sys; sys.modules['typer'] = None; from drb_ctrl.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", code, "check", "a.yaml"], capture_output=True)
    assert (done.returncode, b"ModuleNotFoundError" in done.stderr) == (3, True)


def test_help_is_no_failure(drb):
    code, out, _ = drb("check", "--help")
    assert (code, "--every" in out) == (0, True)


def test_an_outage_replaces_the_metrics_is_recorded_and_is_told_once(tmp_path, drb):
    with rack() as endpoint:
        spec = write_spec(tmp_path, controller=endpoint, on_change=HOOK, keep_runs=1)
        assert drb("check", spec)[0] == 0
        assert told(tmp_path) == []
        with Client(endpoint) as other:
            other.hello()
            code, out, _ = drb("check", spec, "--json")
    assert (code, "is busy" in json.loads(out)["status"]) == (3, True)
    assert 'set "wait: 10m"' in json.loads(out)["checks"][0]["error"]
    assert metric(tmp_path, "drb_round_exit_code") == [3]
    assert metric(tmp_path, "drb_group_r") == []
    code, out, _ = drb("check", spec)
    assert (code, endpoint in out, "busy" in out) == (3, True, False)
    assert len(list(tmp_path.glob("lab-history/runs/*/*/journal.bin"))) == 2
    with rack() as endpoint:
        drb("check", write_spec(tmp_path, controller=endpoint, on_change=HOOK, keep_runs=1))
    assert told(tmp_path) == ["not-measured", "in-spec"]
    spells = drb_ctrl.history(spec).checks[0].spells
    assert [spell.rounds for spell in spells] == [1, 2, 1]
    assert [path.name[:6] for path in tmp_path.glob("lab-history/runs/*")] == ["000002"]
    assert drb("report", spec)[0] == 0


def test_a_spec_that_goes_bad_still_reaches_the_metrics_and_the_hook(tmp_path, healthy):
    keys = {"controller": healthy, "on_change": HOOK}
    spec = write_spec(tmp_path, [ONE_EDGE], **keys)
    assert drb_ctrl.check(spec).exit_code == 0
    result = drb_ctrl.check(write_spec(tmp_path, [ONE_EDGE | {"max_r": "lots"}], **keys))
    assert "checks[0].max_r" in result.status
    assert (metric(tmp_path, "drb_round_exit_code"), told(tmp_path)) == ([3], ["not-measured"])
    spec.write_text("{")
    drb_ctrl.check(spec, metrics=tmp_path / "elsewhere.prom")
    assert 'drb_round_exit_code{spec="lab"} 3' in (tmp_path / "elsewhere.prom").read_text()
    assert drb_ctrl.history(spec.parent / "lab-history").checks[0].spells[-1].rounds == 2


def test_a_hook_that_fails_changes_no_verdict_and_is_tried_again(tmp_path, healthy, caplog):
    strict = [ONE_EDGE | {"max_r": 0.0005}]
    for hook in (["no-such-program"], "exit 7", HOOK, HOOK):
        spec = write_spec(tmp_path, strict, controller=healthy, on_change=hook)
        assert drb_ctrl.check(spec).exit_code == 2
    assert told(tmp_path) == ["out-of-spec"]
    assert "could not be started" in caplog.text
    assert "exited with 7" in caplog.text


def test_a_damaged_history_costs_no_verdict(tmp_path, healthy):
    (tmp_path / "lab-history").mkdir()
    (tmp_path / "lab-history" / "history.sqlite").write_text("damaged " * 50)
    result = drb_ctrl.check(write_spec(tmp_path, [ONE_EDGE], controller=healthy))
    assert (result.exit_code, "history.sqlite: cannot be used" in result.status) == (0, True)
    assert metric(tmp_path, "drb_round_error") == [1]


def test_a_second_round_never_overlaps_the_first(tmp_path, healthy):
    (tmp_path / "lab-history").mkdir()
    with FileLock(tmp_path / "lab-history" / "lock"):
        result = drb_ctrl.check(write_spec(tmp_path, controller=healthy))
    assert (result.exit_code, "still running" in result.status) == (3, True)
    assert {path.name for path in tmp_path.glob("lab-history/*")} <= {"lock"}


def test_a_round_waits_for_the_lease_if_the_spec_says_so(tmp_path, healthy):
    holder = Client(healthy)
    holder.hello()
    threading.Timer(1, holder.__exit__).start()
    spec = write_spec(tmp_path, [ONE_EDGE], controller=healthy, wait="2m")
    assert drb_ctrl.check(spec).exit_code == 0


def test_a_controller_with_keys_admits_the_spec_that_has_them(tmp_path, drb):
    for name in ("rack", "lab"):
        drb("keys", tmp_path / name)
    keys = {"key": tmp_path / "rack.key_secret", "allow": [tmp_path / "lab.key"]}
    with drb_ctrl.serve(drb_ctrl.Device(**DEVICE), **keys) as server:
        ours = {"key": "lab.key_secret", "controller_key": "rack.key"}
        spec = write_spec(tmp_path, [ONE_EDGE], controller=server.endpoint, **ours)
        assert drb_ctrl.check(spec).exit_code == 0


def test_a_hung_instrument_ends_in_a_timeout(tmp_path):
    class Hung(StabilizerBackend):
        def run(self, repetitions, cancelled):
            cancelled.wait(120)
            return super().run(1, threading.Event())

    device = drb_ctrl.Device(**DEVICE)
    with drb_ctrl.serve(device, backend=Hung(device)) as server:
        result = drb_ctrl.check(write_spec(tmp_path, controller=server.endpoint, timeout=1))
    assert result.status == "NOT MEASURED: The round reached its timeout of 1 s."


def test_every_outlives_a_failed_round_and_skips_the_rounds_that_it_overruns(tmp_path, healthy):
    good = write_spec(tmp_path, [ONE_EDGE], controller=healthy).read_text()
    spec, cancel = tmp_path / "lab.json", threading.Event()
    rounds, results = repeat(spec, 0.01, metrics=None, cancel=cancel), []
    for text in (good, "{", good):
        spec.write_text(text)
        results.append(next(rounds))
    cancel.set()
    assert (list(rounds), [result.exit_code for result in results]) == ([], [0, 3, 0])
    assert results[1].start_time >= results[0].start_time + results[0].duration_s - 0.01


def test_every_keeps_its_pace_and_gives_a_json_line_a_round(tmp_path, healthy, drb):
    spec = write_spec(tmp_path, [ONE_EDGE], controller=healthy)
    code, out, _ = drb("check", spec, "--every", "2s", "--rounds", 2, "--json")
    first, second = (json.loads(line)["start_time"] for line in out.splitlines())
    assert (code, second - first > 1.9) == (0, True)


@pytest.mark.skipif(os.name == "nt", reason="Windows ends a process with no signal")
def test_sigterm_ends_a_round_as_not_measured_and_keeps_its_shots(tmp_path, healthy):
    command = ["drb_ctrl", "check", write_spec(tmp_path, [ENDLESS], controller=healthy)]
    with subprocess.Popen([sys.executable, "-m", *command], stdout=subprocess.PIPE) as process:
        while not any(p.stat().st_size > 5000 for p in tmp_path.rglob("journal.bin")):
            assert process.poll() is None
            time.sleep(0.05)
        process.send_signal(signal.SIGTERM)
        assert process.stdout.read() == b"NOT MEASURED: The round was interrupted.\n"
    assert (process.returncode, metric(tmp_path, "drb_round_exit_code")) == (3, [3])
    assert drb_ctrl.analyze(next(tmp_path.rglob("journal.bin")).parent).shots > 0
