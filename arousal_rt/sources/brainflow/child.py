"""The program that holds one BrainFlow board. It is run as a script, and imports nothing of arousal-rt.

The first line of its input is a JSON request, and anything after that, or the input's end, stops it.
Each message of its output is a line of JSON with an `event`:

- `started`, with the `rate` that BrainFlow reports once the board is configured, or null;
- `samples`, with the `shape` of the float64 array whose bytes follow the line;
- `silent`, or `failed` with BrainFlow's error `code`. After either it connects again.
"""

import json
import os
import threading
import time
from contextlib import suppress
from typing import Any, BinaryIO

from brainflow.board_shim import BoardShim, BrainFlowInputParams
from brainflow.exit_codes import BrainFlowError

_POLL_INTERVAL = 0.005  # seconds; BrainFlow has no call that waits for data
_IDLE_POLL_INTERVAL = 0.1  # after a second without samples
_BUFFER_SECONDS = 30
_RELEASE_TIME = 3.0  # seconds that a board gets to stop streaming and disconnect


class Board:
    """Connects, streams and connects again until `stop` is set."""

    def __init__(self, request: dict[str, Any], output: BinaryIO) -> None:
        parameters = BrainFlowInputParams()
        for key, value in request["parameters"].items():
            setattr(parameters, key, value)
        # One for the whole life: when a BoardShim is collected, it ends any session with its parameters.
        self._shim = BoardShim(request["board"], parameters)
        self._request = request
        self._output = output
        self.stop = threading.Event()
        self.searching = False

    def run(self) -> None:
        while not self.stop.is_set():
            try:
                self._start()
                self._stream()
                self._send(event="silent")
            except BrainFlowError as error:
                self._send(event="failed", code=int(error.exit_code))
            finally:
                with suppress(BrainFlowError):
                    self._shim.release_session()
            self.stop.wait(self._request["retry_time"])

    def _start(self) -> None:
        self.searching = True
        try:
            self._shim.prepare_session()
        finally:
            self.searching = False
        for command in self._request["commands"]:
            self._shim.config_board(command)
        rate = None
        with suppress(BrainFlowError):
            rate = int(self._shim.get_board_sampling_rate())
        self._shim.start_stream(_BUFFER_SECONDS * max(rate or 0, self._request["rate"]))
        self._send(event="started", rate=rate)

    def _stream(self) -> None:
        heard, silence = time.monotonic(), 0.0
        while not self.stop.wait(_POLL_INTERVAL if silence < 1 else _IDLE_POLL_INTERVAL):
            if self._shim.get_board_data_count():
                samples = self._shim.get_board_data()[self._request["rows"]].T
                self._send(samples.tobytes(), event="samples", shape=samples.shape)
                heard = time.monotonic()
            if (silence := time.monotonic() - heard) > self._request["silence"]:
                return

    def _send(self, payload: bytes = b"", **message: Any) -> None:
        self._output.write(json.dumps(message).encode() + b"\n" + payload)
        self._output.flush()


def _private(descriptor: int) -> int:
    """A standard stream under another number, so that vendors' libraries can neither print to it nor,
    on Windows, hang on it while they load."""
    copy, nothing = os.dup(descriptor), os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, descriptor)
    return copy


def _stop_on_input(requests: BinaryIO, board: Board) -> None:
    """A search cannot be interrupted and may take many seconds, so it is not waited for."""
    requests.read(1)
    board.stop.set()
    time.sleep(0 if board.searching else _RELEASE_TIME)
    os._exit(0)


def main() -> None:
    requests, output = os.fdopen(_private(0), "rb"), os.fdopen(_private(1), "wb")
    BoardShim.disable_board_logger()
    board = Board(json.loads(requests.readline()), output)
    threading.Thread(target=_stop_on_input, args=(requests, board), daemon=True).start()
    with suppress(OSError):  # the parent has gone
        board.run()
    os._exit(0)  # a vendor's threads may never end


if __name__ == "__main__":
    main()
