"""Nothing is deleted because of a slip, a clock or an outage."""

import threading

import pytest

import drb_ctrl
from drb_adapters.simulators.stabilizer import StabilizerBackend
from drb_ctrl.checks import database
from drb_schemas.quantities import parse_seconds
from tests.ctrl.checks.support import (
    DEVICE,
    ONE_EDGE,
    START,
    outcome,
    rack,
    write_spec,
)

DAY, YEAR = 86400.0, 365 * 86400.0
EDGE, OTHER = ("Q0", "Q1"), ("Q1", "Q2")


class Lab:
    """Daily rounds of `check`, with made-up readings and a clock that the test sets."""

    def __init__(self, folder, monkeypatch):
        self.folder, self.now, self.outcome = folder, START, None
        monkeypatch.setattr("drb_ctrl.checks.runner.time", lambda: self.now)
        monkeypatch.setattr("drb_ctrl.checks.runner.plan_check", lambda *_: None)
        monkeypatch.setattr("drb_ctrl.checks.runner.RoundMeasurement", self.measurement)
        monkeypatch.setattr("os.fsync", lambda _: None)

    def measurement(self, spec, paths, device, folder):
        (folder / "run").mkdir(parents=True)
        return self

    def take(self, plans, cancel):
        return [self.outcome]

    def days(self, count, rates=None, *, lost=(), name="edges", design=None, **keys):
        made = outcome(rates or {EDGE: 0.002, OTHER: 0.002}, name=name)
        unmeasured = {"verdict": "not-measured", "r": None, "r_standard_error": None}
        groups = [g.model_copy(update=unmeasured) if g.qubits in lost else g for g in made.groups]
        verdict = "not-measured" if lost else made.verdict
        self.outcome = made.model_copy(update={"groups": tuple(groups), "verdict": verdict})
        checks = [ONE_EDGE | {"name": name, "design": design or {}}]
        keys = {"backend": "stabilizer", "retention": "30d", "keep_runs": 3} | keys
        spec = write_spec(self.folder, checks, **keys)
        for _ in range(count):
            self.now += DAY
            result = drb_ctrl.check(spec)
        return result

    @property
    def rounds(self):
        return len(drb_ctrl.history(self.folder / "lab-history").checks[0].groups[0].times)

    @property
    def folders(self):
        return sorted(int(path.name[:6]) for path in self.folder.glob("lab-history/runs/0*"))


@pytest.fixture
def lab(tmp_path, monkeypatch):
    return Lab(tmp_path, monkeypatch)


def test_retention_bounds_the_history_and_keeps_the_baseline(lab):
    lab.days(24)
    (group, _) = lab.days(50, {EDGE: 0.004, OTHER: 0.002}).checks[0].groups
    assert (group.baseline_r, group.change) == (pytest.approx(0.002), "worse")
    assert (lab.rounds, lab.folders) == (31, [72, 73, 74])
    with database.opened(lab.folder / "lab-history") as db:
        assert db.execute("SELECT count(*) FROM readings").fetchone() == (2 * (31 + 24),)


@pytest.mark.parametrize("typed", ["6M", "6 M", "6m", "6mo", "1y", 180, 1095, "3650"])
def test_an_ambiguous_retention_is_refused_and_erases_nothing(lab, typed):
    lab.days(5)
    result = lab.days(1, retention=typed, keep_runs=0)
    assert (result.exit_code, "retention: " in result.status) == (3, True)
    assert (lab.rounds, lab.folders) == (5, [3, 4, 5])


@pytest.mark.parametrize(
    "arguments",
    [
        ("history", ".", "--last"),
        ("check", "lab.json", "--every"),
        ("run", "chip.json", "--out", "run", "--max-time"),
        ("run", "chip.json", "--out", "run", "--wait"),
    ],
    ids=lambda arguments: arguments[-1],
)
def test_a_capital_m_is_refused_wherever_a_time_is_typed(tmp_path, monkeypatch, drb, arguments):
    monkeypatch.chdir(write_spec(tmp_path, backend="stabilizer").parent)
    code, _, err = drb(*arguments, "6M")
    assert (code != 0, "months or minutes" in " ".join(err.split())) == (True, True)


def test_units_that_are_clear_may_be_in_any_case():
    typed = ("6m", "6 MIN", "2H", "3D", "35 NS", "5 MS")
    assert list(map(parse_seconds, typed)) == [360, 360, 7200, 3 * DAY, 35e-9, 0.005]


def test_lowered_limits_wait_a_week_and_say_so(lab, caplog):
    lab.days(30)
    lab.days(7, retention="3d", keep_runs=0)
    assert (lab.rounds, lab.folders) == (31, [35, 36, 37])
    assert '"retention" was lowered from 30d to 3d' in caplog.text
    assert '"keep_runs" was lowered from 3 to 0' in caplog.text
    lab.days(1, retention="3d", keep_runs=0)
    assert (lab.rounds, lab.folders) == (24, [])


def test_a_history_that_records_no_retention_is_left_whole_for_a_week(lab):
    (lab.folder / "lab-history").mkdir()
    with database.opened(lab.folder / "lab-history", create=True) as db:
        for k in range(-59, 1):
            database.record(db, START + k * DAY, outcome({EDGE: 0.002}), "{}")
    lab.days(7)
    assert lab.rounds == 67
    lab.days(1)
    assert lab.rounds == 31


@pytest.mark.parametrize(
    "jumps", [[YEAR, 0], [YEAR, -YEAR], [-50 * YEAR, 50 * YEAR], [YEAR, -YEAR] * 2], ids=str
)
def test_a_pause_or_a_wrong_clock_erases_nothing(lab, jumps):
    lab.days(26)
    for jump in jumps:
        lab.now += jump
        result = lab.days(1)
    assert lab.rounds == 26 + len(jumps)
    assert result.checks[0].groups[0].baseline_r == pytest.approx(0.002)
    history = drb_ctrl.history(lab.folder / "lab-history")
    if sum(jumps) == 0 and len(jumps) == 2:
        first, last = drb_ctrl.plot_history(history).axes[1].get_xlim()
        assert last - first < 30


@pytest.mark.parametrize("lost", [(EDGE, OTHER), (OTHER,)], ids=["whole", "partial"])
def test_an_outage_ages_nothing_and_pushes_out_only_its_own_runs(lab, lost):
    lab.days(30)
    lab.days(35, lost=lost)
    assert (lab.rounds, lab.folders) == (65, [28, 29, 30, 63, 64, 65])
    lab.days(3)
    assert lab.folders == [66, 67, 68]


def test_a_check_that_is_misnamed_for_long_finds_all_that_it_had(lab):
    lab.days(26)
    lab.days(35, name="egdes")
    assert (lab.rounds, lab.folders) == (26, [24, 25, 26, 59, 60, 61])


def test_keep_runs_deletes_no_folder_of_a_check_that_the_spec_does_not_name(lab):
    lab.days(3)
    lab.days(2, name="another", keep_runs=1)
    assert lab.folders == [1, 2, 3, 5]


@pytest.mark.parametrize("slip", [{"rates": {OTHER: 0.002}}, {"design": {"density": 1}}])
def test_a_group_that_comes_back_as_it_was_has_its_baseline(lab, slip):
    lab.days(5)
    lab.days(35, **slip)
    (group,) = lab.days(1, {EDGE: 0.006}).checks[0].groups
    assert (group.baseline_r, group.change) == (pytest.approx(0.002), "worse")


def test_folders_that_say_nothing_of_themselves_yield_only_to_whole_rounds(lab):
    runs = lab.folder / "lab-history" / "runs"
    for name in ("000001_20300101T000000Z", "kept_000002_20300101T003000Z"):
        (runs / name).mkdir(parents=True)
    lab.days(4, lost=(OTHER,))
    assert lab.folders == [1, 3, 4, 5]
    lab.days(3)
    assert (lab.folders, len(list(runs.glob("kept*")))) == ([6, 7, 8], 1)


def test_nothing_is_deleted_while_the_history_is_damaged(lab):
    lab.days(3)
    (lab.folder / "lab-history" / database.FILE).write_text("damaged " * 50)
    lab.days(1, keep_runs=0)
    assert lab.folders == [1, 2, 3, 4]


def test_a_backend_that_raises_leaves_the_run_that_was_out_of_spec(tmp_path):
    class Broken(StabilizerBackend):
        def run(self, repetitions, cancelled: threading.Event):
            raise RuntimeError("The fridge is warm.")

    def check(endpoint):
        return drb_ctrl.check(write_spec(tmp_path, [ONE_EDGE], controller=endpoint, keep_runs=1))

    with rack(0.06) as endpoint:
        (evidence,) = check(endpoint).checks
    device = drb_ctrl.Device(**DEVICE)
    with drb_ctrl.serve(device, backend=Broken(device)) as server:
        assert "The fridge is warm" in check(server.endpoint).status
    assert evidence.verdict == "out-of-spec"
    assert drb_ctrl.analyze(evidence.runs[0]).groups[0].r == evidence.groups[0].r
