"""Files of Neuroelectrics' NIC: `.easy` with its `.info`."""

import logging
import re
from itertools import chain, islice
from pathlib import Path

from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings
from arousal_rt.formats.columns.stored import StoredColumns, warn_if_short
from arousal_rt.formats.text.cells import number_after
from arousal_rt.formats.text.eeg_table import read_stamps, table_columns
from arousal_rt.formats.text.lines import companion, line_batches
from arousal_rt.formats.text.table import read_table

_INPUTS = (8, 20, 32)
_OTHER_COLUMNS = (2, 3, 5, 6)  # marker and time, with or without an extra sensor and three of acceleration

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
    rate, claimed = (number_after(f"{name}: *", info) for name in ("EEG sampling rate", "records of EEG"))
    stamps, units = read_stamps(table, table.width - 1, 1e-3), ["nV"] * table.width
    stored = table_columns(table, labels, settings, rate, stamps, units=units, hints=["enobio"])
    warn_if_short(path, stored.n_rows, claimed or 0)
    if lost := number_after("packets lost: *", info):
        log.warning("NIC lost %d packets while it recorded %s.", lost, path.name)
    return stored


def _read_info(path: Path) -> str:
    return "\n".join(islice(chain.from_iterable(line_batches(path)), 1000)) if path.is_file() else ""
