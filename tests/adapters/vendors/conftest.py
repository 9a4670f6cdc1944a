import socket

import pytest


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
