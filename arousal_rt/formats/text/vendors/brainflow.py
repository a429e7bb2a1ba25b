"""BrainFlow's files. They name neither board nor rate, so the board is told from the columns' layout."""

import logging
import math
from typing import Any

import numpy as np

from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings
from arousal_rt.formats.columns.stored import StoredColumns
from arousal_rt.formats.text.eeg_table import read_stamps, table_columns
from arousal_rt.formats.text.table import Table
from arousal_rt.headsets import find_profiles
from arousal_rt.headsets.boards import board_labels, board_unit, counter_step, load_brainflow
from arousal_rt.timing.file_gaps import measure_rate

Boards = dict[str, dict[str, Any]]

_EARLIEST_CLOCK = 2  # after the package number and one channel
_MOST_LABELS = 4  # columns that a user's script has added

log = logging.getLogger(__name__)


def read_brainflow(table: Table, settings: InputSettings) -> StoredColumns | None:
    """The table's columns, or None if it has the layout of no BrainFlow board.

    Saved through pandas, it may have numbers for a header, row numbers before it and labels after it.
    """
    first = 1 if table.header[:2] == ["", "0"] else 0
    numbered = table.header[first : first + 4] == ["0", "1", "2", "3"]
    clock = next((c for c in reversed(range(first, table.width)) if _is_unix_time(table, c)), None)
    if (table.header and not numbered) or clock is None or not (boards := _boards(table, first, clock)):
        return None
    stamps = read_stamps(table, clock, 1.0)
    boards = _choose(boards, settings.rate or measure_rate(stamps), table, settings)
    name, board = next(iter(boards.items()))
    names = board_labels(name, board)
    if any(other.get("eeg_names") != board.get("eeg_names") for other in boards.values()):
        name, names = "", [""] * len(names)
    labels = ["Other"] * table.width
    for number, (column, label) in enumerate(zip(board["eeg_channels"], names, strict=True), 1):
        # BrainFlow names a Cyton's inputs after one way of wiring them, which the user may not have used.
        labels[first + column] = label if label and "CYTON" not in name else f"Ch{number}"
    if counter_step(name):
        labels[first + board["package_num_channel"]] = "Counter"
    labels[first + board["marker_channel"]] = "Marker"
    unit, *other_units = set(map(board_unit, boards))
    units = ["" if other_units else unit] * table.width
    return table_columns(table, labels, settings, board["sampling_rate"], stamps, units=units, hints=[name])


def _is_unix_time(table: Table, column: int) -> bool:
    try:
        return bool(table.head) and 1e9 < table.number(table.head[0][column]) < 4e9
    except ValueError:
        return False


def _boards(table: Table, first: int, clock: int) -> Boards:
    """The boards whose rows, from column `first` on, have their timestamp in column `clock`."""
    width, packages = table.width - first, table.head_numbers(first)
    counts = bool(len(packages)) and np.mean((packages >= 0) & (packages == np.rint(packages))) > 0.9
    if clock - first < _EARLIEST_CLOCK or table.width - clock > 2 + _MOST_LABELS or not counts:
        return {}
    try:
        library = load_brainflow()
    except InputError as error:
        log.warning("%s is read as a plain table, though it may be BrainFlow's. %s", table.path.name, error)
        return {}
    ids = library.BoardIds
    real = (board for board in ids if ids.SYNTHETIC_BOARD <= board != ids.NO_BOARD)
    described = {board.name: library.BoardShim.get_board_descr(board) for board in real}
    fitting = {
        name: board
        for name, board in described.items()
        if board.get("timestamp_channel") == clock - first and "eeg_channels" in board
    }
    exact = {name: board for name, board in fitting.items() if board["num_rows"] == width}
    return exact or {n: b for n, b in fitting.items() if 0 < width - b["num_rows"] <= _MOST_LABELS}


def _choose(boards: Boards, rate: float | None, table: Table, settings: InputSettings) -> Boards:
    """The boards with the nearest rate, if they all keep their EEG in the same columns."""
    words = [word for p in (find_profiles(settings.device) if settings.device else ()) for word in p.models]
    boards = {n: b for n, b in boards.items() if any(word.upper() in n for word in words)} or boards
    if rate:
        nearest = min((b["sampling_rate"] for b in boards.values()), key=lambda r: abs(math.log(r / rate)))
        boards = {name: board for name, board in boards.items() if board["sampling_rate"] == nearest}
    if len(boards) > 1 and settings.channels:
        count = len(settings.channels)
        boards = {n: b for n, b in boards.items() if len(b["eeg_channels"]) == count} or boards
    if len({(tuple(other["eeg_channels"]), other["sampling_rate"]) for other in boards.values()}) > 1:
        raise InputError(
            f"{table.path} could be from any of the BrainFlow boards {', '.join(boards)}. "
            "Pass --rate, and name all its electrodes in order with --channels."
        )
    return boards
