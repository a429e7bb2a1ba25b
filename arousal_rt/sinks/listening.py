"""Taking a TCP port without hiding another program that serves it."""

import errno
import socket

_ANY_ADDRESS = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}
_PROBE_TIME = 0.2  # Windows takes 2 s to report that nobody listens


def listen(host: str, port: int) -> socket.socket:
    """A listening socket. Raises OSError, with EADDRINUSE if the port is taken.

    Windows and macOS let a program bind 127.0.0.1 beside one that listens on every address, and then send it
    that one's clients. So the port also counts as taken if anything answers on it.
    """
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    with socket.socket(family) as probe:
        probe.settimeout(_PROBE_TIME)
        if port and probe.connect_ex((_ANY_ADDRESS.get(host, host), port)) == 0:
            raise OSError(errno.EADDRINUSE, "another program listens there")
    return socket.create_server((host, port), family=family, backlog=512)
