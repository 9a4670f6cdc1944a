from collections import Counter

import drb_ctrl
from drb_ctrl.core.design import read_design
from tests.ctrl.checks.support import EDGES, write_spec


def test_a_check_spends_its_budget_on_circuits_where_they_scatter(tmp_path):
    # A ZZ rotation by θ has the infidelity sin²(θ/2), here the limit itself, so nothing settles.
    (tmp_path / "noise.yaml").write_text("gates: {cz: {rotation: {ZZ: 0.2838}}}")
    design = EDGES["design"] | {"depths": [0, 8, 24], "circuits": 16}
    checks = [EDGES | {"qubits": ["Q0", "Q1"], "shots": 128, "design": design}]
    spec = write_spec(tmp_path, checks, noise="noise.yaml", backend="dense")
    (check,) = drb_ctrl.check(spec).checks
    assert (check.verdict, check.shots) == ("undecided", 3 * 16 * 128)
    circuits = Counter(row.depth for row in read_design(check.runs[0]).circuits)
    assert min(circuits.values()) >= 4 * 16
    assert drb_ctrl.analyze(check.runs[0]).shots == check.shots
