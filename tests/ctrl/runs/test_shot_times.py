import time

import numpy as np
import pytest

import drb_ctrl
from drb_ctrl.core.journal import read_shots
from tests import racks


class Stamping(racks.Spy):
    """A rack that takes 60 ms a job, and stamps `clock(seconds since 1970)`."""

    virtual_clock = False

    def __init__(self, clock):
        super().__init__(step=0.004)
        self.clock, self.shots = clock, 0

    def run(self, repetitions, cancelled):
        began, bits = time.time(), super().run(repetitions, cancelled).bits
        time.sleep(0.06)
        shape = bits.shape[:2]
        self.shots += shape[0] * shape[1]
        seconds = np.linspace(began, time.time(), shape[0] * shape[1]).reshape(shape)
        return drb_ctrl.Readout(bits, self.clock(seconds))


@pytest.mark.parametrize(("factor", "unit"), [(1e3, "milli"), (1e6, "micro"), (1e9, "nano")])
@pytest.mark.parametrize("since", ["1970", "its start"])
def test_a_wrong_unit_is_refused_by_name_and_its_shots_are_kept(tmp_path, factor, unit, since):
    began = time.time()
    backend = Stamping(lambda seconds: (seconds - (0 if since == "1970" else began)) * factor)
    with pytest.raises(drb_ctrl.InputError, match=f"seem to be {unit}seconds.*so far are safe"):
        racks.run(tmp_path, backend=backend, max_time=2)
    times = np.concatenate([shots.times for shots in read_shots(tmp_path)])
    assert len(times) == backend.shots
    assert began < times.min() <= times.max() < time.time()


def test_the_run_goes_on_once_the_backend_is_mended(tmp_path):
    with pytest.raises(drb_ctrl.InputError):
        racks.run(tmp_path, backend=Stamping(lambda seconds: 1e3 * seconds), shots=10)
    result = racks.resume(tmp_path, Stamping(lambda seconds: seconds), error_map=False)
    assert result.shots == 10 * 24
    assert max(shots.times.max() for shots in read_shots(tmp_path)) < time.time()


@pytest.mark.parametrize(("offset", "word"), [(7200, "ahead of"), (-7200, "behind")])
def test_a_clock_that_is_only_set_wrong_gets_one_warning(tmp_path, caplog, offset, word):
    racks.run(tmp_path, backend=Stamping(lambda s: s + offset), shots=4, error_map=False)
    assert caplog.text.count(f"{word} this computer's") == 1


def test_a_virtual_clock_may_say_anything(tmp_path, caplog):
    backend = Stamping(lambda seconds: 1e3 * seconds)
    backend.virtual_clock = True
    assert racks.run(tmp_path, backend=backend, shots=4, error_map=False).stopped == "shots"
    assert "clock" not in caplog.text
