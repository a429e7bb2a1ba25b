"""From what the user typed to a BrainFlow board and its parameters."""

import difflib
from collections.abc import Mapping
from pathlib import Path

from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams

from arousal_rt.core.errors import InputError
from arousal_rt.sources.parameters import check_parameters

BOARDS = {board.name.lower().replace("_board", ""): board for board in BoardIds if board != BoardIds.NO_BOARD}
RELAYS = (BoardIds.PLAYBACK_FILE_BOARD, BoardIds.STREAMING_BOARD)
"""These pass on the data of another board, the `master_board`."""

_ELSEWHERE = ("emotiv", "epoc", "insight", "flex", "mn8", "enobio", "neuroelectrics", "starstim")


def short_name(board: BoardIds) -> str:
    """The name that follows `brainflow:`."""
    return str(board.name).lower().replace("_board", "")


def find_board(text: str) -> BoardIds:
    """The board with this name, in any spelling, or with this number."""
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


def input_parameters(board: BoardIds, connect: Mapping[str, str], name: str) -> BrainFlowInputParams:
    """`--connect` as BrainFlow takes it, without `config`."""
    parameters = BrainFlowInputParams()
    check_parameters(connect, [*vars(parameters), "config"], name)
    for key, value in connect.items():
        if key == "master_board":
            parameters.master_board = find_board(value).value
        elif isinstance(getattr(parameters, key, None), int):
            if not (value.isdecimal() and len(value) < 10):
                raise InputError(f"{key} is {value!r}. Give --connect {key}= a whole number.")
            setattr(parameters, key, int(value))
        elif key != "config":
            setattr(parameters, key, value)
    if board in RELAYS and parameters.master_board in (BoardIds.NO_BOARD, *RELAYS):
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
            f"{path} is not a BrainFlow file from a {short_name(master)}, whose rows have {width} values. "
            "Check master_board, or give the file itself as the source."
        )
