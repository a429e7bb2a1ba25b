"""The binary `.nedf` files of Neuroelectrics' NIC."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.formats.columns.stored import StoredColumns, warn_if_short
from arousal_rt.formats.text.cells import number_after
from arousal_rt.headsets.labels import printable
from arousal_rt.headsets.limits import MAX_COLUMNS

_HEADER_BYTES = 10240
_GROUP = 5  # samples for each reading of the accelerometer
_MICROVOLTS_PER_COUNT = 2.4e6 / 6 / 8388607


def read_nedf(path: Path) -> StoredColumns:
    """A `.nedf` file. Its samples are converter counts, although its header says nV."""
    with path.open("rb") as stream:
        header = stream.read(_HEADER_BYTES).partition(b"\0")[0].decode("utf-8", "replace")
    count = number_after("<TotalNumberOfChannels>", header)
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
    groups, rest = divmod(max(0, path.stat().st_size - _HEADER_BYTES), motion_bytes + _GROUP * row_bytes)
    held = groups * _GROUP + max(0, rest - motion_bytes) // row_bytes
    claimed = number_after("<NumberOfRecordsOfEEG>", header) or held
    warn_if_short(path, held, claimed)

    def read(columns: Sequence[int], start: int, stop: int) -> Floats:
        rows = np.arange(start, stop)
        starts = _HEADER_BYTES + rows * row_bytes + (rows // _GROUP + 1) * motion_bytes
        is_marker = np.array(columns) == count
        # A count is read as four bytes, of which the last belongs to its neighbour.
        offsets = starts[:, None] + np.where(is_marker, row_bytes - 4, 3 * np.array(columns))
        content = np.memmap(path, mode="r")
        words = np.ndarray(len(content) - 3, ">i4", content, strides=(1,))[offsets]
        values: Floats = np.where(is_marker, words, (words >> 8) * _MICROVOLTS_PER_COUNT)
        return values

    labels = [*(names.get(number + 1, "") for number in range(count)), "Marker"]
    rate = number_after("<EEGSamplingRate>", header)
    return StoredColumns(labels, min(held, claimed), rate, read, units=["uV"] * len(labels), hints=["enobio"])
