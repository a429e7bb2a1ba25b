"""A worker: scores and records some of a lab's participants, and sends their LSL and OSC.

The first line of its input is its share of the lab. It stops when that input closes, so it never outlives its
parent.
"""

import json
import logging
import os
import sys
import threading
from pathlib import Path
from typing import IO

from arousal_rt.core.errors import InputError
from arousal_rt.core.ports import Control
from arousal_rt.service.host import Host
from arousal_rt.service.lab import Lab, add_participants
from arousal_rt.service.workers.pipe import LineWriter, PipeSink, read_lines

_FLUSHING_TIME = 5.0


def main() -> int:
    """Returns the exit status: 2 for bad input, which starting again would not cure."""
    logging.basicConfig(format="%(message)s", level=logging.WARNING)
    writer = LineWriter(os.fdopen(os.dup(sys.stdout.fileno()), "wb"))
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # libraries print, and must not do so into the pipe
    orders = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    share = json.loads(orders.readline())
    lab = Lab.model_validate(share["lab"])
    try:
        host = Host(lab, ["lsl", "mqtt"] if lab.mqtt else ["lsl"])
        add_participants(host, lab, Path(share["path"]), share["duration"])
        sinks = {config.id: PipeSink(config.id, writer) for config in lab.participant}
        for service in host.services:
            service.attach(sinks[service.processor.participant])
        threading.Thread(target=_obey, args=(orders, host, sinks), name="orders", daemon=True).start()
        host.run()
    except InputError as error:
        print(f"arousal-rt: {error}", file=sys.stderr)
        return 2
    finally:
        writer.close(_FLUSHING_TIME)
    return 0


def _obey(orders: IO[bytes], host: Host, sinks: dict[str, PipeSink]) -> None:
    services = {service.processor.participant: service for service in host.services}
    for kind, participant, text in read_lines(orders):
        if kind == "watch":
            sinks[participant].watched = json.loads(text)
        else:
            services[participant].command(Control.model_validate_json(text))
    host.stop()


if __name__ == "__main__":
    sys.exit(main())
