"""Endpoints as people type them, and which of them stay on this computer."""

import ipaddress
import re

from drb_schemas.errors import InputError, quoted

DEFAULT = "tcp://127.0.0.1:5555"
ANY_PORT = "tcp://127.0.0.1:*"

_TCP = re.compile(r"(?:tcp://)?(?:(\*|[a-z0-9_][a-z0-9_.-]*|\[[0-9a-f:.]+\]):)?([0-9]{1,5}|\*)")


def normalized(endpoint: str, *, bind: bool = False) -> str:
    """`tcp://HOST:PORT`, also from `HOST:PORT` or a port alone, or `ipc://PATH`.

    A bind may have `*` for every interface, and `*` or 0 for any free port.
    """
    text = str(endpoint).strip()
    if text.startswith("ipc://") and len(text) > len("ipc://") and text.isprintable():
        return text
    if match := _TCP.fullmatch(text.casefold().removesuffix("/")):
        host = "127.0.0.1" if match[1] in (None, "localhost") else match[1]
        port = 0 if match[2] == "*" else int(match[2])
        if port < 2**16 and (bind or (port and host != "*")):
            return f"tcp://{host}:{port or '*'}"
    raise InputError(f"{quoted(endpoint)} is not an endpoint. Write it like {DEFAULT}.")


def is_local(endpoint: str) -> bool:
    """Whether only this computer can reach a normalized endpoint. Names are never resolved."""
    if endpoint.startswith("ipc://"):
        return True
    host = endpoint.removeprefix("tcp://").rpartition(":")[0].strip("[]")
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
