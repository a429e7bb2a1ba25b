"""Small helpers that tests and benchmarks share."""

import os
import socket
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("AROUSAL_RT_TEST_DATA", ROOT.parent / "shared" / "data"))

_LSL_CONFIG = """\
[ports]
IPv6 = disable
BasePort = {base_port}
PortRange = {ports}
[multicast]
ResolveScope = machine
MachineAddresses = {{127.0.0.1}}
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = arousal-rt-{process}
[log]
level = -2
"""


def isolate_lsl(folder, ports=32):
    """Keep LSL on loopback for this process and its children, blind to other processes' streams."""
    process = os.getpid()
    path = folder / "lsl_api.cfg"
    path.write_text(_LSL_CONFIG.format(base_port=17000 + process % 400 * 32, ports=ports, process=process))
    os.environ["LSLAPICFG"] = str(path)


def free_port():
    """A TCP port on loopback that nothing listens on."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, timeout=60):
    """The first truthy result of `condition()`. The timeout only ends a hang; it is no speed test."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting after {timeout} s"
        time.sleep(0.02)
    return result
