import math
from threading import Event

import numpy as np
import pytest
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2

import drb_ctrl
from drb_adapters.backend import BackendSettings
from drb_adapters.simulators.dense import DenseBackend
from drb_adapters.vendors.qiskit import QiskitBackend
from drb_schemas.errors import InputError
from tests.adapters.simulators.support import (
    assert_chance,
    assert_distribution,
    play,
    program,
    programs,
    simulator,
    successes,
    texts,
)
from tests.support import make_device, measured, statements

PAIR = make_device(2)


class Recording(StatevectorSampler):
    def run(self, pubs, *, shots=None):
        self.circuits = pubs
        return super().run(pubs, shots=shots)


def with_options(device=PAIR, **options):
    return QiskitBackend(device, BackendSettings(seed=1, options=options))


@pytest.fixture(scope="module")
def torino():
    return drb_ctrl.import_device("qiskit:FakeTorino")


@pytest.mark.parametrize("executor", [AerSimulator, SamplerV2, StatevectorSampler])
@pytest.mark.parametrize(
    ("singles", "pair"),
    [(["rz", "sx"], "ecr"), (["sx", "sy"], "rxx"), ("clifford", "cx"), (["r", "u3"], "iswap")],
)
def test_on_a_perfect_backend_or_sampler_every_circuit_gives_its_target(
    designed, executor, singles, pair
):
    device = make_device(["Q5", "Q2", "Q3"], one_qubit_gates=singles, two_qubit_gate=pair)
    design = designed(device, depths=[0, 4])
    bits = play(QiskitBackend(device, executor=executor()), programs(design), 5).bits
    assert successes(design, bits).all()


def test_qiskit_gets_every_gate_and_barrier_as_written(designed):
    design, sampler = designed(make_device(3), depths=[12], circuits=1), Recording()
    play(QiskitBackend(design.device, executor=sampler), programs(design), 1)
    (circuit,), (text,) = sampler.circuits, texts(design)
    sent = [(i.name, tuple(circuit.find_bit(q).index for q in i.qubits)) for i in circuit.data]
    written = [(call.split("(")[0].split("[")[0], qubits) for call, qubits in statements(text)]
    assert sent == [*written, ("barrier", (0, 1, 2)), *(("measure", (q,)) for q in measured(text))]


def test_aer_with_torinos_noise_agrees_with_our_simulator_on_its_rates(designed, torino):
    design = designed(torino, qubits="Q7,Q6,Q5", depths=[0, 64], circuits=3)
    loaded, ours = programs(design), simulator(DenseBackend, torino)
    hits = successes(design, play(with_options(torino), loaded, 10_000).bits)
    targets = [int(row.target, 2) for row in design.circuits]
    assert_chance(hits, [ours.probabilities(p)[k] for p, k in zip(loaded, targets, strict=True)])


def test_on_aer_a_waiting_qubit_relaxes_unless_told_otherwise(torino):
    loaded = [program(torino, "x $5; delay[100us] $6; barrier $5, $6;", (5,))]
    padded = play(with_options(torino), loaded, 4000).bits.mean()
    bare = play(with_options(torino, pad_idles="false"), loaded, 4000).bits.mean()
    assert padded / bare == pytest.approx(math.exp(-100e-6 / torino.errors.t1["Q5"]), abs=0.04)


def test_a_seed_repeats_a_run_while_its_jobs_stay_independent():
    def jobs():
        backend = QiskitBackend(PAIR, BackendSettings(seed=4), executor=AerSimulator())
        return np.hstack([play(backend, [program(PAIR, "sx $0;")], 2000).bits[:, 0] for _ in "ab"])

    assert np.array_equal(jobs(), jobs())
    assert_distribution(jobs(), [0.25] * 4)


@pytest.mark.parametrize(
    "sampler",
    [
        StatevectorSampler(seed=1),
        SamplerV2(seed=1),
        SamplerV2(options={"run_options": {"seed_simulator": 1}}),
        SamplerV2(options={"backend_options": {"seed_simulator": 1}}),
        BackendSamplerV2(backend=AerSimulator(), options={"seed_simulator": 1}),
    ],
)
def test_a_sampler_that_would_repeat_its_shots_is_refused(sampler):
    with pytest.raises(InputError, match="every job would repeat the same shots"):
        QiskitBackend(PAIR, executor=sampler)


@pytest.mark.parametrize(("body", "lacks"), [("cz $0, $2;", r"cz on \$0, \$2"), ("h $1;", "h on")])
def test_what_the_backend_lacks_is_refused_and_not_transpiled(body, lacks):
    line = GenericBackendV2(3, ["rz", "sx", "cz"], coupling_map=[[0, 1], [1, 2]], seed=1)
    device = make_device(3, "all", one_qubit_gates=["h", "rz", "sx"])
    for executor in (line, BackendSamplerV2(backend=line)):
        with pytest.raises(InputError, match=f"has no {lacks}"):
            QiskitBackend(device, executor=executor).footprint(program(device, body))


def test_an_executor_is_found_by_module_and_name():
    backend = with_options(executor="qiskit_aer:AerSimulator")
    assert (play(backend, [program(PAIR, "x $1;", (1, 0))], 3).bits == [1, 0]).all()
    assert backend.describe() == "Qiskit backend: aer_simulator"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "`options=executor=FakeTorino`"),
        ({"executor": "FakeTorin"}, 'Did you mean "FakeTorino"'),
        ({"executor": "no_such_module:x"}, "cannot be imported"),
        ({"executor": "math:pi"}, "Give a Qiskit BackendV2 or SamplerV2"),
        ({"executor": "math:sin"}, "cannot be called"),
        ({"executer": "FakeTorino"}, 'Did you mean "executor"'),
        ({"executor": "qiskit_aer:AerSimulator", "pad_idles": "often"}, "true or false"),
    ],
)
def test_a_bad_option_gets_its_way_out(options, message):
    with pytest.raises(InputError, match=message):
        with_options(**options)


def test_a_noise_file_is_refused_and_not_ignored(tmp_path):
    with pytest.raises(InputError, match="Leave out `noise`"):
        QiskitBackend(PAIR, BackendSettings(noise=tmp_path), executor=AerSimulator())


def test_cancelling_cancels_the_queued_job():
    class Queued(StatevectorSampler):
        cancels = 0

        def run(self, pubs, *, shots=None):
            return self

        def in_final_state(self):
            return False

        def cancel(self):
            self.cancels += 1

    sampler, cancelled = Queued(), Event()
    backend = QiskitBackend(PAIR, executor=sampler)
    backend.load([program(PAIR)])
    cancelled.set()
    assert (len(backend.run(10, cancelled).bits), sampler.cancels) == (0, 1)
