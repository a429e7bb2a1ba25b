"""Any EEG board that BrainFlow supports."""

import difflib
import time
from collections.abc import Generator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

import numpy as np
from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams
from brainflow.exit_codes import BrainFlowError, BrainFlowExitCodes

from arousal_rt.core.errors import InputError
from arousal_rt.core.ports import IDLE_INTERVAL, Idle, SourceEvent
from arousal_rt.core.settings import InputSettings
from arousal_rt.headsets import resolve_layout
from arousal_rt.sources.parameters import check_parameters
from arousal_rt.sources.reader import Batch, SampleReader, pause
from arousal_rt.timing.liblsl import local_clock

BOARDS = {board.name.lower().replace("_board", ""): board for board in BoardIds if board != BoardIds.NO_BOARD}

_ELSEWHERE = ("emotiv", "epoc", "insight", "flex", "mn8", "enobio", "neuroelectrics", "starstim")
_RELAYS = (BoardIds.PLAYBACK_FILE_BOARD, BoardIds.STREAMING_BOARD)
_INCURABLE = (
    BrainFlowExitCodes.INVALID_ARGUMENTS_ERROR,
    BrainFlowExitCodes.UNSUPPORTED_BOARD_ERROR,
    BrainFlowExitCodes.ANOTHER_BOARD_IS_CREATED_ERROR,
)
_POLL_INTERVAL = 0.005  # seconds; BrainFlow has no call that waits for data
_SILENCE = 5.0  # seconds without samples, after which a board is connected anew


class BrainFlowSource:
    """A board by name or number. `connect` holds BrainFlow's input parameters, and `config` commands."""

    def __init__(self, board: str, settings: InputSettings, connect: Mapping[str, str]) -> None:
        BoardShim.disable_board_logger()
        self._board = _board(board)
        self._name = f"brainflow:{_short_name(self._board)}"
        self._parameters = _parameters(self._board, connect, self._name)
        self._commands = connect.get("config", "").split()
        described = self._parameters.master_board if self._board in _RELAYS else self._board
        about = BoardShim.get_board_descr(described)
        if not about.get("eeg_channels"):
            raise InputError(f"{_short_name(BoardIds(described))} has no EEG channel. Choose another board.")
        names = dict(zip(about["eeg_channels"], about.get("eeg_names", "").split(","), strict=False))
        self._rows, self._stamp_row = about["eeg_channels"], about["timestamp_channel"]
        labels = [names.get(row, "") for row in self._rows]
        units, hints = ["uV"] * len(labels), [BoardIds(described).name]
        self._layout = resolve_layout(labels, units, about["sampling_rate"], hints, settings, name=self._name)

    def events(self) -> Generator[SourceEvent, None, None]:
        connected_once = False
        while True:
            shim = BoardShim(self._board, self._parameters)
            try:
                yield from self._start(shim)
                connected_once = True
                yield self._layout.info
                yield from self._read(shim)
                reason = f"{self._name} has gone silent. Connecting to it again."
            except BrainFlowError as error:
                failure = f"BrainFlow cannot start {self._name} ({str(error).partition(':')[0]})."
                reason = (
                    f"{failure} Check that the board is on and not in use, and that --connect gives what it "
                    "needs, such as serial_port=COM3 or mac_address=..."
                )
                if error.exit_code in _INCURABLE and not connected_once:
                    raise InputError(reason) from None
            finally:
                with suppress(BrainFlowError):
                    shim.release_session()
            yield from pause(reason)

    def _start(self, shim: BoardShim) -> Generator[Idle, None, None]:
        def start() -> None:
            shim.prepare_session()
            for command in self._commands:
                shim.config_board(command)
            shim.start_stream(round(30 * self._layout.info.rate))

        with ThreadPoolExecutor(1) as pool:  # a Bluetooth search takes many seconds
            started = pool.submit(start)
            while not wait([started], IDLE_INTERVAL).done:
                yield Idle(f"Connecting to {self._name}.")
            started.result()

    def _read(self, shim: BoardShim) -> Generator[SourceEvent, None, None]:
        """Ends when a real board has gone silent. A playback that has ended is not begun again."""

        def pull(timeout: float) -> Batch | None:
            deadline = local_clock() + timeout
            while not shim.get_board_data_count():
                if local_clock() >= deadline:
                    return None
                time.sleep(_POLL_INTERVAL if local_clock() - reader.heard < _SILENCE else timeout)
            data = shim.get_board_data()
            return np.ascontiguousarray(data[self._rows].T), data[self._stamp_row]

        reader = SampleReader(pull, self._layout)
        while self._board in _RELAYS or reader.silence < _SILENCE:
            reader.clock.correct(local_clock() - time.time())
            yield from reader.read()


def _short_name(board: BoardIds) -> str:
    return str(board.name).lower().replace("_board", "")


def _board(text: str) -> BoardIds:
    name = text.lower().replace("-", "_").replace(" ", "_").replace("_board", "")
    numbered = {str(board.value): board for board in BOARDS.values()}
    named = {**BOARDS, "playback": BoardIds.PLAYBACK_FILE_BOARD}
    for key, board in named.items():
        if key.replace("_", "") == name.replace("_", ""):
            return board
    if text in numbered:
        return numbered[text]
    if any(word in name for word in _ELSEWHERE):
        raise InputError(
            f"BrainFlow has no EMOTIV or Enobio board, so it cannot read {text}. Start the LSL outlet in "
            "EmotivPRO or NIC and use the source lsl. An EMOTIV also works with the source cortex."
        )
    close = difflib.get_close_matches(name, BOARDS, n=3)
    remedy = f"Did you mean {' or '.join(close)}?" if close else f"The boards are {', '.join(BOARDS)}."
    raise InputError(f"BrainFlow has no board called {text!r}; write it as brainflow:cyton. {remedy}")


def _parameters(board: BoardIds, connect: Mapping[str, str], name: str) -> BrainFlowInputParams:
    parameters = BrainFlowInputParams()
    check_parameters(connect, [*vars(parameters), "config"], name)
    for key, value in connect.items():
        if key == "master_board":
            parameters.master_board = _board(value).value
        elif isinstance(getattr(parameters, key, None), int):
            if not (value.isdecimal() and len(value) < 10):
                raise InputError(f"{key} is {value!r}. Give --connect {key}= a whole number.")
            setattr(parameters, key, int(value))
        elif key != "config":
            setattr(parameters, key, value)
    if board in _RELAYS and parameters.master_board in (BoardIds.NO_BOARD, *_RELAYS):
        raise InputError(f"{name} needs the board that made the data, as in --connect master_board=cyton.")
    if board == BoardIds.PLAYBACK_FILE_BOARD:
        _check_playback(Path(parameters.file), BoardIds(parameters.master_board))
    return parameters


def _check_playback(path: Path, master: BoardIds) -> None:
    """BrainFlow passes over rows of another width without a word, and would play nothing."""
    if not path.is_file():
        raise InputError(f"There is no file {str(path)!r} to play back. Name one with --connect file=PATH.")
    with path.open("rb") as file:
        lines = file.read(1 << 16).splitlines()
    width = BoardShim.get_num_rows(master)
    if not any(len(line.replace(b",", b"\t").split()) == width for line in lines):
        raise InputError(
            f"{path} is not a BrainFlow file from a {_short_name(master)}, whose rows have {width} values. "
            "Check master_board, or give the file itself as the source."
        )
