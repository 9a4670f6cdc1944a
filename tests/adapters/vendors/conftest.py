import socket
import subprocess
import sys
from pathlib import Path

import pytest

from drb_adapters.vendors.qblox import QbloxBackend
from tests.adapters.pulses.support import TWO, device_of
from tests.adapters.vendors.cases import BRISK, settings
from tests.adapters.vendors.twins import Fridge, QbloxTwin


@pytest.fixture(autouse=True)
def _offline(monkeypatch, tmp_path):
    """Fails a test in which Python code turns to the network. The Qblox dummy also writes files."""
    attempts = []

    def refuse(*arguments, **_):
        attempts.append(arguments)
        raise OSError("The vendor tests are offline.")

    for name in ("connect", "connect_ex", "sendto"):
        monkeypatch.setattr(socket.socket, name, refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    monkeypatch.chdir(tmp_path)
    yield
    assert attempts == []


@pytest.fixture
def twin_rack(tmp_path):
    """Makes a backend on q1simulator, and gives it with its twin."""
    made = []

    def make(example=TWO, qubits=(0, 1), calibration=None, lines=None, **fridge):
        changes = (BRISK | (calibration or {}), {"dummy": None} | (lines or {}))
        given = settings(example, "qblox", tmp_path, *changes)
        twin = QbloxTwin(Fridge(example, tuple(sorted(qubits)), **fridge), given.wiring)
        made.append(twin.cluster)
        made.append(QbloxBackend(device_of(example), given, cluster=twin.cluster))
        return made[-1], twin

    yield make
    for item in reversed(made):
        item.close()


@pytest.fixture(scope="session")
def has_assembler():
    """From qblox-instruments 1.2, the dummy's assembler needs a newer C library than some have."""
    import qblox_instruments

    assembler = Path(qblox_instruments.__file__).parent / "assemblers/q1asm_linux"
    if sys.platform != "linux":
        return True
    return b"GLIBC" not in subprocess.run([assembler], capture_output=True, check=False).stderr


@pytest.fixture
def assembler(has_assembler):
    if not has_assembler:
        pytest.skip("This release's assembler does not start here.")
