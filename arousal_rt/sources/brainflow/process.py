"""Starting, hearing and ending the process that holds a board.

BrainFlow has one lock for all boards of a process, and holds it while it searches for one. So an absent board
would freeze the others, and a crash in a vendor's library would end them. `multiprocessing` is not used,
because it runs the user's script again on Windows and macOS, and a daemonic worker may not call it.
"""

import json
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any

import numpy as np

from arousal_rt.core.arrays import Floats

Message = dict[str, Any]
"""One of those that `child.py` describes, or the event `ended` once the process has gone."""

_STOP_TIME = 5.0  # seconds, after which the process is killed


class BoardProcess:
    """Runs `child.py` with a request until it is closed."""

    def __init__(self, request: Message) -> None:
        self._messages: SimpleQueue[Floats | Message] = SimpleQueue()
        # A group of its own keeps Ctrl-C from the child, which must first tell the board to stop.
        apart: dict[str, Any] = {"process_group": 0}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
        path = os.pathsep.join(map(str, sys.path))  # the caller may have added the folder that has BrainFlow
        self._process = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("child.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"},
            **apart,
        )
        self._listener = threading.Thread(target=self._listen, args=[self._process.stdout], daemon=True)
        self._listener.start()
        self._tell(json.dumps(request))

    def receive(self, timeout: float) -> Floats | Message | None:
        """The next samples (n, n_rows) or message, or None if nothing comes within `timeout` seconds."""
        with suppress(Empty):
            return self._messages.get(timeout=timeout)
        return None

    def close(self) -> None:
        """Let the board go, and wait until the process has ended."""
        self._tell("stop")
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_STOP_TIME)
        self._process.kill()
        self._listener.join()
        with suppress(OSError), self._process:  # closes the pipes
            pass

    def _tell(self, line: str) -> None:
        assert self._process.stdin
        with suppress(OSError):  # it has ended, which the listener reports
            self._process.stdin.write(line.encode() + b"\n")
            self._process.stdin.flush()

    def _listen(self, output: IO[bytes]) -> None:
        for line in output:
            with suppress(ValueError):  # cut off by a crash, or printed while Python started
                message = json.loads(line)
                if message["event"] == "samples":
                    n_samples, n_rows = message["shape"]
                    message = np.frombuffer(output.read(8 * n_samples * n_rows)).reshape(n_samples, n_rows)
                self._messages.put(message)
        self._messages.put({"event": "ended", "status": self._process.wait()})
