"""IBM's real service, backend, sampler and job classes, on a client that only uses a folder.

The folder is the cloud: it holds each job, and files by which a test holds the queue or breaks
a call. So it is shared between processes, and outlives them.
"""

import json
import os
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

VARIABLE = "DRB_TEST_CLOUD"
INSTANCE = "crn:v1:test"
BEGAN = datetime(2026, 3, 1, 12, tzinfo=UTC)
SPAN_SECONDS = 3.0


def _keep_to_loopback(event, arguments):
    """While a cloud is named, a socket or a look-up beyond loopback is noted there, and refused."""
    if event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    if VARIABLE in os.environ and host not in ("127.0.0.1", "::1", "localhost"):
        Path(os.environ[VARIABLE], "escaped").write_text(str(host))
        raise PermissionError(f"{host} is not loopback")


sys.addaudithook(_keep_to_loopback)


class Cloud:
    """Stands in for `RuntimeClient`. Jobs are done at once, unless `queue` is set."""

    _instance = INSTANCE

    def __init__(self):
        self.folder = Path(os.environ[VARIABLE])

    def set(self, name, times=1):
        (self.folder / name).write_text(str(times))

    def clear(self, name):
        (self.folder / name).unlink()

    def has(self, name):
        return (self.folder / name).exists()

    @property
    def submitted(self):
        return [json.loads(path.read_text()) for path in sorted(self.folder.glob("job-*.json"))]

    def circuits(self, job):
        """What IBM's own decoder finds in a job's request, with the shots of each."""
        from qiskit_ibm_runtime import RuntimeDecoder
        from qiskit_ibm_runtime.quantum_program import params_converters

        if job["program"]["id"] == "sampler":
            pubs = json.loads(job["params"], cls=RuntimeDecoder)["pubs"]
            return [pub[0] for pub in pubs], pubs[0][2], None
        converter = params_converters.QUANTUM_PROGRAM_PARAMS_CONVERTERS["v2.0"]
        program, _ = converter.decoder(converter.model.model_validate_json(job["params"]))
        return [item.circuit for item in program.items], program.shots, program

    def _maybe_break(self, name):
        from qiskit_ibm_runtime.api.exceptions import RequestsApiError

        if self.has(name) and (times := int((self.folder / name).read_text() or 0)):
            self.set(name, times - 1)
            raise RequestsApiError("the gateway is down", status_code=503)

    def _snapshot(self, kind):
        from qiskit_ibm_runtime.fake_provider import FakeManilaV2

        return json.loads(Path(FakeManilaV2.dirname, f"{kind}_manila.json").read_text())

    def list_backends(self, *_):
        return [{"name": "ibmq_manila"}]

    def backend_configuration(self, *_, **__):
        return self._snapshot("conf")

    def backend_properties(self, *_, **__):
        return self._snapshot("props")

    def backend_status(self, name):
        state = {"operational": True, "pending_jobs": 0, "status_msg": "active"}
        return {"backend_name": name, "backend_version": "1.0.0"} | state

    def cloud_usage(self):
        return {}

    def program_run(self, program_id, backend_name, params, job_tags, **_):
        from qiskit_ibm_runtime import RuntimeEncoder

        self._maybe_break("refuse-submission")
        if self.has("send-twice"):
            self.clear("send-twice")
            self.program_run(program_id, backend_name, params, job_tags)
        job = {
            "id": f"job-{len(self.submitted):03}",
            "backend": backend_name,
            "program": {"id": program_id},
            "tags": job_tags,
            "params": json.dumps(params, cls=RuntimeEncoder),
        }
        (self.folder / "partial").write_text(json.dumps(job))
        (self.folder / "partial").replace(self.folder / f"{job['id']}.json")
        self._maybe_break("lose-answer")
        return job

    def job_get(self, job_id, **_):
        from qiskit_ibm_runtime.api.exceptions import RequestsApiError

        self._maybe_break("break-poll")
        if not self.has(f"{job_id}.json"):
            raise RequestsApiError("no such job", status_code=404)
        status = "Queued" if self.has("queue") else "Completed"
        for ending in ("Cancelled", "Failed"):
            status = ending if self.has(f"{ending}-{job_id}") else status
        job = json.loads((self.folder / f"{job_id}.json").read_text())
        return job | {"state": {"status": status, "reason": "the fridge is warm"}}

    def jobs_get(self, job_tags, descending, limit, **_):
        self._maybe_break("break-search")
        found = [job for job in self.submitted if set(job_tags) <= set(job["tags"])]
        return {"jobs": found[:: -1 if descending else 1][:limit], "count": len(found)}

    def job_cancel(self, job_id):
        from qiskit_ibm_runtime.api.exceptions import RequestsApiError

        self._maybe_break("break-cancel")
        if self.has("finish-on-cancel"):
            self.clear("queue")
            raise RequestsApiError("it has ended", status_code=409)
        self.set(f"Cancelled-{job_id}")

    def job_results(self, job_id):
        """Each half of the circuits has one span. Jobs begin a day apart."""
        self._maybe_break("break-download")
        if self.has(f"Failed-{job_id}"):
            return "failed"
        number = int(job_id.removeprefix("job-"))
        circuits, shots, program = self.circuits(self.submitted[number])
        half, start = len(circuits) // 2, BEGAN + timedelta(days=number)
        edges = [start + timedelta(seconds=k * SPAN_SECONDS) for k in range(3)]
        spans = [(*edges[:2], range(half)), (*edges[1:], range(half, len(circuits)))]
        outcomes = _simulated(circuits, shots, number)
        if program is None:
            return _server_side_result(outcomes, spans, shots)
        return _client_side_result(outcomes, spans, program)


def _simulated(circuits, shots, seed):
    """With nothing but a depolarizing error on each CX, whose entanglement infidelity is 3 %."""
    from qiskit_aer.noise import NoiseModel, depolarizing_error
    from qiskit_aer.primitives import SamplerV2

    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.03 * 16 / 15, 2), "cx")
    sampler = SamplerV2(seed=seed, options={"backend_options": {"noise_model": noise}})
    return sampler.run(circuits, shots=shots).result()


def _client_side_result(outcomes, spans, program):
    from ibm_quantum_schemas.common import CompressedTensorModel
    from ibm_quantum_schemas.executor.version_2_0 import QuantumProgramResultModel

    bits = (pub.data.c.to_bool_array(order="little") for pub in outcomes)
    data = [{"results": {"c": CompressedTensorModel.from_numpy(b)}, "metadata": {}} for b in bits]
    whole = {"size": 1, "permutation": [], "element_range": (0, 1, 1)}
    chunks = [
        {"start": start, "stop": stop, "parts": [whole | {"idx_item": k} for k in items]}
        for start, stop, items in spans
    ]
    return QuantumProgramResultModel(
        data=data,
        metadata={"chunk_timing": chunks},
        passthrough_data=program.passthrough_data,
        semantic_role="sampler_v2",
    ).model_dump_json()


def _server_side_result(outcomes, spans, shots):
    from qiskit.primitives import PrimitiveResult, SamplerPubResult
    from qiskit_ibm_runtime import RuntimeEncoder
    from qiskit_ibm_runtime.execution_span import DoubleSliceSpan, ExecutionSpans

    whole = ((shots,), slice(0, 1), slice(0, shots))
    found = [DoubleSliceSpan(a, b, dict.fromkeys(items, whole)) for a, b, items in spans]
    metadata = {"execution": {"execution_spans": ExecutionSpans(found)}}
    pubs = [SamplerPubResult(pub.data) for pub in outcomes]
    return json.dumps(PrimitiveResult(pubs, metadata), cls=RuntimeEncoder)


def chip():
    """An `IBMBackend`, from a service that skips its constructor and so reads no account."""
    from qiskit_ibm_runtime import QiskitRuntimeService

    service, client = object.__new__(QiskitRuntimeService), Cloud()
    vars(service).update(
        _account=SimpleNamespace(instance=INSTANCE),
        _channel="ibm_quantum_platform",
        _active_api_client=client,
        _api_clients={INSTANCE: client},
        _default_instance=True,
        _instance_auto=True,
        _saved_instances=[],
        _all_instances=[],
        _backend_configs={},
        _backend_instance_groups=[],
        _backends_info_per_instance={},
    )
    return service.backend("ibmq_manila")


def mocked_cloud(folder, monkeypatch):
    """The body of a fixture. Child processes inherit the cloud, and with it the guard."""
    folder.mkdir()
    monkeypatch.setenv(VARIABLE, str(folder))
    cloud = Cloud()
    yield cloud
    assert not cloud.has("escaped")
