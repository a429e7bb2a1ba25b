"""A BrainFlow board as a live source. Call `headsets.boards.load_brainflow` before importing this."""

import logging
import math
import time
from collections.abc import Generator, Mapping
from contextlib import closing
from dataclasses import replace

import numpy as np
from brainflow.board_shim import BoardIds, BoardShim
from brainflow.exit_codes import BrainFlowExitCodes

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.ports import IDLE_INTERVAL, Idle, SourceEvent
from arousal_rt.core.settings import InputSettings
from arousal_rt.headsets import Layout, resolve_layout
from arousal_rt.headsets.boards import board_labels, board_unit, counter_step
from arousal_rt.sources.brainflow.process import BoardProcess, Message
from arousal_rt.sources.brainflow.request import RELAYS, find_board, input_parameters, short_name
from arousal_rt.sources.reader import RETRY_TIME, Batch, SampleReader, pause
from arousal_rt.timing.liblsl import local_clock
from arousal_rt.timing.live_gaps import PackageCounter

log = logging.getLogger(__name__)

_INCURABLE = (BrainFlowExitCodes.INVALID_ARGUMENTS_ERROR, BrainFlowExitCodes.UNSUPPORTED_BOARD_ERROR)
_SILENCE = 5.0  # seconds without samples, after which a board is connected anew
_HANG = 90.0  # seconds beyond the user's `timeout`, in which any search ends


class BrainFlowSource:
    """A board by name or number. `connect` holds BrainFlow's input parameters, and `config` commands."""

    def __init__(self, board: str, settings: InputSettings, connect: Mapping[str, str]) -> None:
        chosen = find_board(board)
        self._name = f"brainflow:{short_name(chosen)}"
        self._settings = settings
        parameters = input_parameters(chosen, connect, self._name)
        self._relay = chosen in RELAYS
        self._maker = BoardIds(parameters.master_board) if self._relay else chosen
        about = self._description = BoardShim.get_board_descr(self._maker)
        if not about.get("eeg_channels"):
            raise InputError(f"{short_name(self._maker)} has no EEG channel. Choose another board.")
        self._layouts = {about["sampling_rate"]: self._resolve(about["sampling_rate"])}
        self._connected_once = False
        self._request = {
            "board": chosen.value,
            "parameters": vars(parameters),
            "commands": connect.get("config", "").split(),
            "rows": [*about["eeg_channels"], about.get("package_num_channel", 0), about["timestamp_channel"]],
            "rate": about["sampling_rate"],
            "silence": math.inf if self._relay else _SILENCE,  # a playback that has ended is not begun again
            "retry_time": RETRY_TIME,
        }
        self._hang = _HANG + parameters.timeout

    def events(self) -> Generator[SourceEvent, None, None]:
        while True:
            with closing(BoardProcess(self._request)) as process:
                reason = yield from self._follow(process)
            yield from pause(reason)

    def _follow(self, process: BoardProcess) -> Generator[SourceEvent, None, str]:
        """Until the process crashes or hangs. Returns which it was."""
        reason, deadline = f"Connecting to {self._name}.", local_clock() + self._hang
        while local_clock() < deadline:
            if not isinstance(message := process.receive(IDLE_INTERVAL), dict):
                yield Idle(reason)
                continue
            if message["event"] == "started":
                self._connected_once = True
                message = yield from self._read(process, self._layout(message["rate"]))
            if message["event"] == "ended":
                return f"BrainFlow has crashed on {self._name} (status {message['status']}). Trying again."
            reason, deadline = self._explain(message), local_clock() + self._hang
        return f"BrainFlow does not answer for {self._name}. Switch the board off and on."

    def _read(self, process: BoardProcess, layout: Layout) -> Generator[SourceEvent, None, Message]:
        """Until a message other than samples comes, which is returned."""
        endings: list[Message] = []

        def pull(timeout: float) -> Batch | None:
            tables: list[Floats] = []
            while not endings and (received := process.receive(0 if tables else timeout)) is not None:
                if isinstance(received, dict):
                    endings.append(received)
                else:
                    tables.append(received)
            if not tables:
                return None
            table = np.concatenate(tables)
            return table[:, :-1], table[:, -1]

        step = counter_step(self._maker.name)
        reader = SampleReader(pull, layout, counter=PackageCounter(-1, step) if step else None)
        yield layout.info
        while not endings:
            if not self._relay and reader.silence > self._hang:
                return {"event": "ended", "status": "no answer"}
            reader.clock.correct(local_clock() - time.time())
            yield from reader.read()
        return endings[0]

    def _explain(self, message: Message) -> str:
        if message["event"] == "silent":
            return f"{self._name} has gone silent. Connecting to it again."
        names = {code.value: code.name for code in BrainFlowExitCodes}
        reason = (
            f"BrainFlow cannot start {self._name} ({names.get(message['code'], message['code'])}). Check "
            "that the board is on and not in use, and that --connect gives what it needs, such as "
            "serial_port=COM3 or mac_address=..."
        )
        if message["code"] in _INCURABLE and not self._connected_once:
            raise InputError(reason)
        return reason

    def _layout(self, reported: int | None) -> Layout:
        """At the rate that the configured board reports. A relay reports its own default, which is no use."""
        rate = reported if reported and reported > 0 and not self._relay else self._request["rate"]
        if rate not in self._layouts:
            self._layouts[rate] = self._resolve(rate)
        return self._layouts[rate]

    def _resolve(self, rate: float) -> Layout:
        board = self._maker.name
        labels = board_labels(board, self._description)
        units = [board_unit(board)] * len(labels)
        layout = resolve_layout(labels, units, rate, [board], self._settings, name=self._name)
        if self._maker != BoardIds.SYNTHETIC_BOARD:
            return layout
        log.info("BrainFlow's synthetic board sends sine waves. They pass as EEG; their scores mean nothing.")
        return replace(layout, info=replace(layout.info, device="synthetic"))  # which the detectors let pass
