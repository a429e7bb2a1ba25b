"""BrainFlow's files. They name neither board nor rate, so the board is told from the columns' layout."""

import math
from typing import Any

from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings
from arousal_rt.formats.columns.stored import StoredColumns
from arousal_rt.formats.text.eeg_table import read_stamps, table_columns
from arousal_rt.formats.text.table import Table
from arousal_rt.headsets import find_profiles
from arousal_rt.timing.file_gaps import measure_rate

Boards = dict[str, dict[str, Any]]


def read_brainflow(table: Table, settings: InputSettings) -> StoredColumns | None:
    """The table's columns, or None if it has the layout of no BrainFlow board."""
    clock = next((c for c in range(table.width)[-2:] if _is_unix_time(table, c)), None)
    if table.header or clock is None or not (boards := _boards(table.width, clock)):
        return None
    stamps = read_stamps(table, clock, 1.0)
    name, board = _choose(boards, settings.rate or measure_rate(stamps), table, settings)
    labels = ["Other"] * table.width
    # BrainFlow names a Cyton's inputs after one way of wiring them, which the user need not have followed.
    names = board["eeg_names"].split(",") if "eeg_names" in board and "CYTON" not in name else []
    for number, column in enumerate(board["eeg_channels"]):
        labels[column] = names[number] if names[number:] else f"Ch{number + 1}"
    if "CYTON" in name or "SYNTHETIC" in name:  # other boards count packets of several samples
        labels[board["package_num_channel"]] = "Counter"
    labels[board["marker_channel"]] = "Marker"
    rate, units = float(board["sampling_rate"]), ["uV"] * table.width
    return table_columns(table, labels, settings, rate, stamps, units=units, hints=[name])


def _is_unix_time(table: Table, column: int) -> bool:
    try:
        return bool(table.head) and 1e9 < table.number(table.head[0][column]) < 4e9
    except ValueError:
        return False


def _boards(width: int, clock: int) -> Boards:
    from brainflow.board_shim import BoardIds, BoardShim

    real = (board for board in BoardIds if BoardIds.SYNTHETIC_BOARD <= board != BoardIds.NO_BOARD)
    described = {board.name: BoardShim.get_board_descr(board) for board in real}
    return {
        name: board
        for name, board in described.items()
        if (board["num_rows"], board.get("timestamp_channel")) == (width, clock) and "eeg_channels" in board
    }


def _choose(
    boards: Boards, rate: float | None, table: Table, settings: InputSettings
) -> tuple[str, dict[str, Any]]:
    """The board with the nearest rate, if all such boards keep their EEG in the same columns."""
    words = [word for p in (find_profiles(settings.device) if settings.device else ()) for word in p.models]
    boards = {n: b for n, b in boards.items() if any(word.upper() in n for word in words)} or boards
    if rate:
        nearest = min((b["sampling_rate"] for b in boards.values()), key=lambda r: abs(math.log(r / rate)))
        boards = {name: board for name, board in boards.items() if board["sampling_rate"] == nearest}
    if len(boards) > 1 and settings.channels:
        count = len(settings.channels)
        boards = {n: b for n, b in boards.items() if len(b["eeg_channels"]) == count} or boards
    name, board = next(iter(boards.items()))
    if len({(tuple(other["eeg_channels"]), other["sampling_rate"]) for other in boards.values()}) > 1:
        raise InputError(
            f"{table.path} could be from any of the BrainFlow boards {', '.join(boards)}. "
            "Pass --rate, and name all its electrodes in order with --channels."
        )
    if any(other.get("eeg_names") != board.get("eeg_names") for other in boards.values()):
        return "", {key: value for key, value in board.items() if key != "eeg_names"}
    return name, board
