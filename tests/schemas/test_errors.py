import pytest

from drb_schemas.errors import as_flags, as_keys


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Add `num_qubits`.", "Add --num-qubits."),
        ("Use `bit_order=right`, or `force=True`.", "Use --bit-order right, or --force."),
        ("Add `stop_on_drift=False`.", "Add --no-stop-on-drift."),
        ("Give `options=executor=FakeTorino`.", "Give --option executor=FakeTorino."),
        ('"my `chip`" is unknown. Drop `qubits`.', '"my `chip`" is unknown. Drop --qubits.'),
    ],
)
def test_settings_are_shown_as_flags_and_quoted_text_is_left_alone(message, shown):
    assert as_flags(message) == shown


def test_settings_shown_as_a_specs_keys_do_not_become_flags():
    shown = as_keys('"`odd`" needs `controller_key`, or `wait=10m`.')
    assert shown == as_flags(shown) == '"`odd`" needs "controller_key", or "wait: 10m".'
