"""No test here opens a socket beyond loopback: the listener is replaced before it could."""

import os
import stat

import pytest
import zmq.auth

import drb_ctrl
from drb_adapters.link import endpoints
from drb_adapters.link.keys import make_keys, read_allowed, read_pair, read_public
from tests.racks import DEVICE
from tests.support import ROOT

OPEN = ["tcp://*:5555", "0.0.0.0:5555", "tcp://[::]:5555", "192.0.2.1:5555", "tcp://eth0:5555"]
OPEN += ["127.0.0.1.example:5555", "localhost.example:5555", "tcp://0:5555"]


class WouldBind(Exception):
    pass


@pytest.fixture
def no_door(monkeypatch):
    def refuse(endpoint, lock, _):
        raise WouldBind(endpoint, lock)

    monkeypatch.setattr("drb_adapters.link.server.Listener", refuse)


def attempt(**settings):
    with pytest.raises(WouldBind) as bind, drb_ctrl.serve(DEVICE, **settings):
        pass
    return bind.value.args


@pytest.mark.parametrize("bind", OPEN)
def test_a_bind_beyond_loopback_is_refused_without_keys(no_door, drb, bind):
    code, _, err = drb("serve", ROOT / "examples/devices/bench-5.yaml", "--bind", bind)
    assert (code, "--key and --allow" in err, "--insecure" in err) == (2, True, True)


def test_keys_with_an_allow_list_or_the_insecure_flag_open_it(no_door, tmp_path, caplog):
    rack, client = make_keys(tmp_path / "rack"), make_keys(tmp_path / "clients/me")
    _, lock = attempt(bind=OPEN[0], key=rack[1], allow=[tmp_path / "clients"])
    assert lock.allowed == {zmq.auth.load_certificate(client[0])[0]}
    assert attempt(bind=OPEN[0], insecure=True) == (OPEN[0], None)
    assert "Anyone who can reach" in caplog.text
    (tmp_path / "nobody").mkdir()
    for half in (
        {"key": rack[1]},
        {"allow": [client[0]]},
        {"key": rack[1], "allow": [tmp_path / "nobody"]},
    ):
        with pytest.raises(drb_ctrl.InputError):
            attempt(bind=OPEN[0], **half)


def test_the_default_is_loopback(no_door, drb):
    assert attempt() == ("tcp://127.0.0.1:*", None)
    with pytest.raises(WouldBind, match=r"127\.0\.0\.1:5555"):
        drb("serve", ROOT / "examples/devices/bench-5.yaml")


@pytest.mark.parametrize(
    "typed", ["5555", "localhost:5555", " TCP://LocalHost:5555/", "127.0.0.1:5555"]
)
def test_an_endpoint_is_read_as_people_type_it(typed):
    assert endpoints.normalized(typed) == "tcp://127.0.0.1:5555"


@pytest.mark.parametrize(
    "typed", ["", "rack", "http://rack:80", "rack:70000", "rack:0", "*:5555", "127.0.0.1:1;rack:2"]
)
def test_what_is_no_endpoint_is_refused(typed):
    with pytest.raises(drb_ctrl.InputError, match="Write it like"):
        endpoints.normalized(typed)


def test_a_port_in_use_is_reported(drb_controller):
    with pytest.raises(drb_ctrl.DrbError, match="cannot be bound"):
        drb_controller(DEVICE, bind=drb_controller(DEVICE).endpoint)


def test_keys_are_private_are_never_replaced_and_open_in_pyzmq(drb, tmp_path):
    assert drb("keys", tmp_path / "keys/me")[0] == 0
    public, secret = tmp_path / "keys/me.key", tmp_path / "keys/me.key_secret"
    pair = read_pair(secret)
    assert zmq.auth.load_certificate(secret) == (pair.public, pair.secret)
    assert zmq.auth.load_certificate(public) == (pair.public, None)
    assert os.name != "posix" or stat.S_IMODE(secret.stat().st_mode) == 0o600
    assert drb("keys", tmp_path / "keys/me")[0] == 2
    assert read_pair(secret) == pair


def test_a_key_survives_a_windows_editor_and_the_wrong_half_is_named(tmp_path):
    public, _ = zmq.auth.create_certificates(tmp_path, "theirs")
    saved = tmp_path / "saved.key"
    saved.write_text((tmp_path / "theirs.key").read_text(), encoding="utf-16", newline="\r\n")
    assert (
        read_allowed([tmp_path]) == {read_public(saved)} == {zmq.auth.load_certificate(public)[0]}
    )
    with pytest.raises(drb_ctrl.InputError, match=r"no secret key.*\.key_secret"):
        read_pair(public)
