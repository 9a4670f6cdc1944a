"""One-qubit Cliffords in as few pulses as a device's gates allow."""

from collections import Counter

import pytest

from drb_ctrl.core.register import Register
from tests.support import make_device, qiskit_probability, statements


@pytest.mark.parametrize(
    ("gates", "counts"),
    [
        # Four quarter turns and four half turns have their axes in the plane.
        (["prx"], {0: 1, 1: 8, 2: 15}),
        (["u3"], {0: 1, 1: 23}),
        (["prx", "rz"], {0: 4, 1: 20}),
        # With two fixed axes, no angles make Z(π/2) of two pulses.
        (["rx", "ry"], {0: 1, 1: 6, 2: 13, 3: 4}),
    ],
)
def test_cliffords_take_the_fewest_pulses(gates, counts):
    register = Register(make_device(2, one_qubit_gates=gates), ["Q0"])
    assert Counter(map(register.word_pulses, register.words)) == counts


@pytest.mark.parametrize("protocol", ["direct", "clifford", "mirror"])
def test_circuits_of_prx_alone_reach_their_targets(designed, protocol):
    design = designed(make_device(2, one_qubit_gates=["prx"]), protocol=protocol, depths=[10])
    calls = set()
    for row in design.circuits:
        assert qiskit_probability(design.qasm(row), row.target) == pytest.approx(1)
        calls |= {call for call, _ in statements(design.qasm(row))}
    assert any("0.785" in call for call in calls)


def test_angles_that_save_no_pulse_are_not_used():
    register = Register(make_device(2, one_qubit_gates=["prx", "rz"]), ["Q0"])
    assert len(register.natives) == 4 * 4 + 4
