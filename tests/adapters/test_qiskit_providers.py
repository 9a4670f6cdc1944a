"""Providers other than IBM, as stand-ins that keep counts alone."""

import enum
import json
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit.primitives import BackendSamplerV2
from qiskit.providers import BackendV2, JobStatus, Options
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator

import drb_ctrl
from drb_adapters.backend import BackendSettings
from drb_adapters.vendors.qiskit import QiskitBackend
from drb_ctrl.core.journal import read_shots
from tests.adapters.simulators.support import assert_distribution, play, program

CHIP = GenericBackendV2(2, ["rz", "sx", "x", "cz"], seed=1)
DEVICE = drb_ctrl.import_device(CHIP)
SMALL = drb_ctrl.Experiment(depths=[0, 4, 16], circuits=4, seed=1)


class CountsOnly(BackendV2):
    max_circuits, target = None, CHIP.target

    def __init__(self):
        super().__init__(name="counts only")
        self.calls = []

    @classmethod
    def _default_options(cls):
        return Options()

    def run(self, run_input, shots, **options):
        self.calls.append((len(run_input), shots, options))
        result = AerSimulator().run(run_input, shots=shots, seed_simulator=1).result()
        return SimpleNamespace(
            job_id=lambda: "one", status=lambda: JobStatus.DONE, result=lambda: result
        )


def run(out, executor, **settings):
    backend = QiskitBackend(DEVICE, executor=executor)
    return drb_ctrl.run(
        DEVICE, out, SMALL, backend=backend, report=False, error_map=False, **settings
    )


@pytest.mark.parametrize("wrap", [lambda chip: chip, lambda chip: BackendSamplerV2(backend=chip)])
def test_counts_are_used_as_counts_and_make_no_claim_on_drift(tmp_path, wrap):
    chip = CountsOnly()
    result = run(tmp_path, wrap(chip))
    assert [point.mean for point in result.groups[0].depths] == [1, 1, 1]
    assert chip.calls == [(12, 100, {})]
    assert (result.groups[0].drift, result.device_time_s) == (None, None)
    assert len(np.unique(next(read_shots(tmp_path)).times)) == 1


def test_the_first_shots_of_counts_are_a_fair_sample():
    backend = QiskitBackend(DEVICE, BackendSettings(seed=1), executor=CountsOnly())
    bits = play(backend, [program(DEVICE, "sx $0; sx $1;", (0, 1))], 4000).bits
    assert_distribution(bits[:1000, 0], [0.25] * 4)


def test_a_sampler_that_turns_counts_into_zeros_is_refused(tmp_path):
    class Theirs(BackendSamplerV2):
        pass

    with pytest.raises(drb_ctrl.DrbError, match="gave 0 for every bit"):
        run(tmp_path, Theirs(backend=CountsOnly()))
    assert not list(read_shots(tmp_path))


def test_jobs_are_as_few_as_the_providers_limits_allow(tmp_path):
    class Limited(CountsOnly):
        max_circuits = 5

        def configuration(self):
            return SimpleNamespace(max_shots=60)

    chip = Limited()
    assert run(tmp_path, chip).shots == 1200
    assert [call[:2] for call in chip.calls] == [(4, 50)] * 6


def test_a_provider_that_can_fetch_by_id_is_asked_for_the_same_job(tmp_path):
    class Keeping(CountsOnly):
        def run(self, run_input, shots):
            self.job = super().run(run_input, shots)
            return self.job

        def retrieve_job(self, job_id):
            return {"one": self.job}[job_id]

    chip = Keeping()
    first = run(tmp_path, chip)
    (tmp_path / "journal.bin").unlink()
    record = tmp_path / "jobs.json"
    record.write_text(record.read_text().replace('"fetched"', '"queued"'))
    backend = QiskitBackend(DEVICE, executor=chip)
    again = drb_ctrl.resume(tmp_path, backend=backend, report=False, error_map=False)
    assert (again.groups, len(chip.calls)) == (first.groups, 1)


def test_a_time_limit_is_refused_where_the_provider_tells_no_times(tmp_path):
    chip = CountsOnly()
    with pytest.raises(drb_ctrl.InputError, match="`max_time` would never be reached"):
        run(tmp_path, chip, max_time="1m")
    assert chip.calls == [(12, 1, {})]


def test_braket_is_asked_for_verbatim_and_its_dropped_barriers_are_recorded(tmp_path):
    class Braket(CountsOnly):
        __module__ = "qiskit_braket_provider.providers.braket_backend"

        def run(self, run_input, shots, verbatim=False):
            return super().run(run_input, shots, verbatim=verbatim)

    chip = Braket()
    notices = {n.code: n.message for n in run(tmp_path, chip).groups[0].warnings}
    assert chip.calls[0][2] == {"verbatim": True}
    assert "barriers are dropped" in notices["circuits-altered"]
    (entry,) = json.loads((tmp_path / "settings.json").read_text())["entries"]
    assert entry["settings"]["used"]["verbatim"] is True


def test_ionq_is_told_not_to_debias_and_what_it_alters_is_declared(monkeypatch):
    class IonQ(CountsOnly):
        __module__ = "qiskit_ionq.ionq_backend"

        def gateset(self):
            return "qis"

    mitigation = enum.Enum("ErrorMitigation", ["DEBIASING", "NO_DEBIASING"])
    monkeypatch.setitem(sys.modules, "qiskit_ionq", SimpleNamespace(ErrorMitigation=mitigation))
    chip = IonQ()
    backend = QiskitBackend(DEVICE, executor=chip)
    play(backend, [program(DEVICE)], 1)
    assert chip.calls[0][2] == {"error_mitigation": mitigation.NO_DEBIASING}
    assert backend.describe().endswith("barriers and delays are dropped; gates are compiled again")


@pytest.mark.parametrize(
    ("executor", "options", "queues"),
    [
        (AerSimulator(), {}, False),
        (CHIP, {}, False),
        (CountsOnly(), {}, True),
        (CountsOnly(), {"queues": "False"}, False),
    ],
)
def test_only_known_simulators_count_as_free(executor, options, queues):
    backend = QiskitBackend(DEVICE, BackendSettings(options=options), executor=executor)
    assert backend.queues_jobs is queues
