"""A protocol with its own groups, variants and estimate needs a class and its rows, no more."""

import math

import pytest

import drb_ctrl
from drb_adapters.simulators.stabilizer import StabilizerBackend
from drb_ctrl.analysis.estimates import ESTIMATES
from drb_ctrl.circuits.generate import extend_design
from drb_ctrl.circuits.protocols import PROTOCOLS
from drb_ctrl.circuits.protocols.direct import Direct
from drb_ctrl.core.design import read_design
from drb_ctrl.theory import layer_infidelities
from drb_schemas.descriptions import MAIN, DesignDescription, Variant
from drb_schemas.notices import Notice
from tests.support import make_device

LINE = make_device(3)
NOISE = drb_ctrl.Noise(gates={"cz": {"Q0-Q1": 0.01, "Q1-Q2": 0.03}})
# Only the CZ errs, and it is in every layer of a pair, so a pair's r is that gate's error.
CHAIN = drb_ctrl.Experiment(
    protocol="chain", layers="two-step", density=1, depths=[0, 10, 40], circuits=10, seed=1
)
GROUPS = (("Q0", "Q1"), ("Q2",), ("Q0",), ("Q1", "Q2"))
ERRORS = [0.01, 0, 0, 0.03]


class Chain(Direct):
    """Three qubits, split in two ways into a pair and a lone qubit."""

    title = "chain RB"
    state_limit = None

    @classmethod
    def describe_design(cls, experiment):
        ((a, b, c),) = experiment.qubits
        return DesignDescription(
            protocol=cls.description(),
            groups=((a, b), (c,), (a,), (b, c)),
            variants=(
                Variant(name="even", decay=MAIN, groups=(0, 1), stream=0),
                Variant(name="odd", decay=MAIN, groups=(2, 3), stream=1),
            ),
            estimates=("product",),
        )


def product(result, recorder, decays):
    fidelity = math.prod(1 - (own[MAIN].r or 0) for own in decays)
    first = result.groups[0].model_copy(
        update={"warnings": (Notice(code="product", message=str(fidelity)),)}
    )
    return result.model_copy(update={"groups": (first, *result.groups[1:])})


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(PROTOCOLS, "chain", Chain)
    monkeypatch.setitem(ESTIMATES, "product", product)


def test_overlapping_groups_are_run_resumed_and_reported(tmp_path, monkeypatch):
    backend = StabilizerBackend(LINE, drb_ctrl.BackendSettings(seed=1), noise=NOISE)
    drb_ctrl.run(LINE, tmp_path, CHAIN, backend=backend, shots=100, report=False)
    result = drb_ctrl.resume(tmp_path, backend=backend, shots=300)
    assert tuple(group.qubits for group in result.groups) == GROUPS
    assert [group.r for group in result.groups] == pytest.approx(ERRORS, rel=0.15, abs=1e-6)
    assert float(result.groups[0].warnings[0].message) == pytest.approx(0.99 * 0.97, abs=0.004)
    assert "Chain RB" in (tmp_path / "report.html").read_text("utf-8")
    # The folder says all that the analysis needs.
    monkeypatch.delitem(PROTOCOLS, "chain")
    again = drb_ctrl.analyze(tmp_path)
    assert [group.r for group in again.groups] == [group.r for group in result.groups]


def test_circuits_are_added_to_every_variant(tmp_path):
    extend_design(drb_ctrl.design(LINE, tmp_path, CHAIN), {10: 1})
    added = [row.circuit for row in read_design(tmp_path).circuits[60:]]
    assert added == ["even_d0010_010", "odd_d0010_010"]


def test_the_plan_has_every_group():
    plan = drb_ctrl.plan(LINE, CHAIN, noise=NOISE)
    assert tuple(group.qubits for group in plan.groups) == GROUPS
    assert [group.epsilon for group in plan.groups] == pytest.approx(ERRORS)
    assert layer_infidelities(LINE, CHAIN, NOISE) == pytest.approx(ERRORS)
    assert plan.cost.total_shots == 2 * 3 * 10 * plan.cost.shots
