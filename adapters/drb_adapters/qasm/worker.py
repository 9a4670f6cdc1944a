"""Keeps the general parser in a process of its own, under limits on time and memory.

Each request and reply is one line of JSON on the process's standard input and output.
"""

import contextlib
import faulthandler
import json
import os
import subprocess
import sys
import threading
import weakref
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any, cast

import numpy as np

from drb_adapters.program import Instruction
from drb_adapters.qasm.checks import Listing, MeasureStatement
from drb_adapters.qasm.limits import ProgramLimits
from drb_schemas.errors import DrbError, InputError

_START_SECONDS = 120.0


class Worker:
    """The process starts with the first program, and anew after one that ended it."""

    def __init__(self, limits: ProgramLimits) -> None:
        self._limits = limits
        self._running: tuple[subprocess.Popen[bytes], weakref.finalize[..., Worker]] | None = None

    def read(self, text: str) -> Listing:
        """The program's statements, not yet checked against a device."""
        limits = self._limits
        if self._running is None or self._running[0].poll() is not None:
            self._start()
        reply = self._ask(text, limits.general_seconds)
        if reply is None:
            raise InputError(
                f"reading it takes more than the limit of {limits.general_seconds:g} s or "
                f"{limits.general_memory_bytes:,} bytes of memory. Make it simpler."
            )
        if "error" in reply:
            raise InputError(reply["error"])
        statements = [_decoded(item) for item in reply["statements"]]
        return Listing(statements, np.array(reply["order"], dtype=np.int32), reply["num_bits"])

    def close(self) -> None:
        """End the process."""
        if self._running is not None:
            self._running[1]()
            self._running = None

    def _start(self) -> None:
        self.close()
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            # Every further thread's stack and heap would count against the memory limit.
            env=os.environ | {"RAYON_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        )
        self._running = (process, weakref.finalize(self, _end, process))
        if self._ask(asdict(self._limits), _START_SECONDS) is None:
            raise DrbError(
                "The general OpenQASM parser did not start. "
                f'Check that this works: {sys.executable} -c "import qiskit_qasm3_import"'
            )

    def _ask(self, request: object, seconds: float) -> Any:
        """The reply, or None if the process ended or was too slow."""
        if self._running is None:
            return None
        process = self._running[0]
        requests, replies = cast(IO[bytes], process.stdin), cast(IO[bytes], process.stdout)
        timer, line = threading.Timer(seconds, process.kill), b""
        timer.daemon = True
        timer.start()
        try:
            with contextlib.suppress(OSError):
                requests.write(json.dumps(request).encode() + b"\n")
                requests.flush()
                line = replies.readline()
        finally:
            timer.cancel()
            if not line.endswith(b"\n"):
                self.close()
        return json.loads(line) if line.endswith(b"\n") else None


def _end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    with contextlib.suppress(OSError), process:
        pass


def _encoded(statement: Instruction | MeasureStatement) -> list[Any]:
    if isinstance(statement, MeasureStatement):
        return [statement.qubit, statement.bit]
    matrix = statement.matrix
    parts = None if matrix is None else [matrix.real.tolist(), matrix.imag.tolist()]
    return [statement.name, statement.qubits, statement.parameters, parts]


def _decoded(item: list[Any]) -> Instruction | MeasureStatement:
    if len(item) == 2:
        return MeasureStatement(*item)
    name, qubits, parameters, parts = item
    matrix = None if parts is None else np.array(parts[0]) + 1j * np.array(parts[1])
    return Instruction(name, tuple(qubits), tuple(parameters), matrix)


def _cap_memory(more_bytes: int) -> None:
    if sys.platform == "linux":
        import resource

        pages = int(Path("/proc/self/statm").read_text().split()[0])
        cap, hard = pages * resource.getpagesize() + more_bytes, resource.RLIM_INFINITY
        present = [limit for limit in resource.getrlimit(resource.RLIMIT_AS) if limit != hard]
        resource.setrlimit(resource.RLIMIT_AS, (min([cap, *present]),) * 2)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def serve() -> None:
    """The process's side: takes the limits, then programs until its input closes."""
    replies, sys.stdout = sys.stdout, sys.stderr
    from drb_adapters.qasm.general import read

    limits = ProgramLimits(**json.loads(sys.stdin.readline()))
    _cap_memory(limits.general_memory_bytes)
    reply: dict[str, Any] = {}
    while True:
        replies.write(json.dumps(reply) + "\n")
        replies.flush()
        if not (request := sys.stdin.readline()):
            return
        # Should the parent die meanwhile, nothing else would stop an endless parse.
        faulthandler.dump_traceback_later(limits.general_seconds + 1, exit=True)
        try:
            listing = read(json.loads(request), limits)
            reply = {
                "statements": [_encoded(item) for item in listing.statements],
                "order": listing.order.tolist(),
                "num_bits": listing.num_bits,
            }
        except InputError as error:
            reply = {"error": str(error)}
        faulthandler.cancel_dump_traceback_later()
