"""With --controller and --device, the tests in test_rack.py run against that rack."""

from dataclasses import dataclass
from pathlib import Path

import pytest

from hil_tests.processes import BENCH, drb


def pytest_addoption(parser):
    group = parser.getgroup("hil_tests")
    group.addoption("--controller", metavar="ENDPOINT", help="Test this controller.")
    group.addoption("--device", metavar="FILE", help="The device that it serves.")
    group.addoption("--qubits", metavar="Q0,Q1", help="Connected qubits. Default: the first edge.")
    group.addoption("--client-key", metavar="FILE", help="This client's .key_secret file.")
    group.addoption("--controller-key", metavar="FILE", help="The controller's .key file.")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--controller", None):
        return
    if not config.getoption("--device"):
        raise pytest.UsageError("--controller needs --device FILE.")
    for item in items:
        if Path(__file__).parent in item.path.parents and "rack" not in item.fixturenames:
            item.add_marker(pytest.mark.skip(reason="injects faults, or needs its own controller"))


@dataclass(frozen=True)
class Rack:
    endpoint: str
    device: Path
    qubits: list[str]
    keys: dict[str, str | None]


@pytest.fixture(scope="session")
def rack(pytestconfig):
    """The controller of --controller, or else a `drb serve` that lasts for the session."""
    import drb_ctrl

    def option(name):
        return pytestconfig.getoption(f"--{name}", None)

    path = Path(option("device") or BENCH).absolute()
    device = drb_ctrl.load(drb_ctrl.Device, path)
    usual = device.edges[0] if device.edges else device.qubits[:1]
    qubits = option("qubits").split(",") if option("qubits") else list(usual)
    keys = {"key": option("client-key"), "controller_key": option("controller-key")}
    if option("controller"):
        yield Rack(option("controller"), path, qubits, keys)
        return
    with drb("serve", path, "--bind", "tcp://127.0.0.1:*", "--seed", 1) as server:
        yield Rack(server.endpoint, path, qubits, keys)
