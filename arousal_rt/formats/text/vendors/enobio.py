"""Files of Neuroelectrics' NIC: `.easy` with its `.info`, and `.nedf`."""

import logging
import re
from collections.abc import Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings
from arousal_rt.formats.columns.stored import StoredColumns, warn_if_short
from arousal_rt.formats.text.eeg_table import read_stamps, table_columns
from arousal_rt.formats.text.lines import companion, line_batches
from arousal_rt.formats.text.table import read_table
from arousal_rt.headsets.labels import printable
from arousal_rt.headsets.limits import MAX_COLUMNS

_INPUTS = (8, 20, 32)
_OTHER_COLUMNS = (2, 3, 5, 6)  # marker and time, with or without an extra sensor and three of acceleration
_NEDF_HEADER = 10240
_NEDF_GROUP = 5  # samples for each reading of the accelerometer
_MICROVOLTS_PER_COUNT = 2.4e6 / 6 / 8388607

log = logging.getLogger(__name__)


def read_easy(path: Path, settings: InputSettings) -> StoredColumns:
    """A `.easy` file. The `.info` beside it names the electrodes."""
    table, info = read_table(path), _read_info(companion(path, ".info"))
    labels = re.findall(r"(?m)^\s*Channel \d+: *(.*?)\s*$", info.partition("Trigger information")[0])
    if not labels:
        log.warning("%s has no readable .info file beside it to name its electrodes.", path.name)
        count = next((count for count in _INPUTS if table.width - count in _OTHER_COLUMNS), 0)
        labels = [f"Ch{number + 1}" for number in range(count)]
    if not labels or table.width - len(labels) not in _OTHER_COLUMNS:
        raise InputError(
            f"{path} has {table.width} columns, which fits neither an Enobio nor its .info file. "
            "Copy both files again from NIC's folder."
        )
    labels += [*["Other"] * (table.width - len(labels) - 2), "Marker", "Time"]
    rate, claimed = (_stated(f"{name}: *", info) for name in ("EEG sampling rate", "records of EEG"))
    stamps, units = read_stamps(table, table.width - 1, 1e-3), ["nV"] * table.width
    stored = table_columns(table, labels, settings, rate, stamps, units=units, hints=["enobio"])
    warn_if_short(path, stored.n_rows, claimed or 0)
    if lost := _stated("packets lost: *", info):
        log.warning("NIC lost %d packets while it recorded %s.", lost, path.name)
    return stored


def read_nedf(path: Path) -> StoredColumns:
    """A `.nedf` file. Its samples are converter counts, although its header says nV."""
    with path.open("rb") as stream:
        header = stream.read(_NEDF_HEADER).partition(b"\0")[0].decode("utf-8", "replace")
    count = _stated("<TotalNumberOfChannels>", header)
    if not count or count > MAX_COLUMNS:
        raise InputError(
            f"The header of {path} gives no number of channels from 1 to {MAX_COLUMNS}, "
            "so it is damaged or not a NEDF file. Copy it again from NIC's folder."
        )
    montage = header.partition("<EEGMontage>")[2].partition("</EEGMontage>")[0]
    names = {
        int(number): printable(name) for number, name in re.findall(r"<Channel(\d{1,4})>([^<]*)", montage)
    }
    row_bytes = 3 * count * (3 if "<STIMSettings" in header else 1) + 4
    motion_bytes = 6 if re.search(r"<AccelerometerData>\s*ON", header) else 0
    groups, rest = divmod(max(0, path.stat().st_size - _NEDF_HEADER), motion_bytes + _NEDF_GROUP * row_bytes)
    held = groups * _NEDF_GROUP + max(0, rest - motion_bytes) // row_bytes
    claimed = _stated("<NumberOfRecordsOfEEG>", header) or held
    warn_if_short(path, held, claimed)

    def read(columns: Sequence[int], start: int, stop: int) -> Floats:
        rows = np.arange(start, stop)
        starts = _NEDF_HEADER + rows * row_bytes + (rows // _NEDF_GROUP + 1) * motion_bytes
        is_marker = np.array(columns) == count
        # A count is read as four bytes, of which the last belongs to its neighbour.
        offsets = starts[:, None] + np.where(is_marker, row_bytes - 4, 3 * np.array(columns))
        content = np.memmap(path, mode="r")
        words = np.ndarray(len(content) - 3, ">i4", content, strides=(1,))[offsets]
        values: Floats = np.where(is_marker, words, (words >> 8) * _MICROVOLTS_PER_COUNT)
        return values

    labels = [*(names.get(number + 1, "") for number in range(count)), "Marker"]
    rate = _stated("<EEGSamplingRate>", header)
    return StoredColumns(labels, min(held, claimed), rate, read, units=["uV"] * len(labels), hints=["enobio"])


def _read_info(path: Path) -> str:
    return "\n".join(islice(chain.from_iterable(line_batches(path)), 1000)) if path.is_file() else ""


def _stated(before: str, text: str) -> int | None:
    match = re.search(rf"{before}\s*(\d{{1,12}})", text)
    return int(match[1]) if match else None
