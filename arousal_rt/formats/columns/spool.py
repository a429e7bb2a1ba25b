"""Rows that had to be parsed in one go, kept on disk so that a long recording need not fit in memory."""

import tempfile
import threading
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.formats.columns.stored import blocks

_IN_MEMORY_BYTES = 8 << 20


class Spool:
    """A table of numbers that grows at its end. Past 8 MB it moves to a temporary file without a name."""

    def __init__(self, width: int, dtype: DTypeLike = np.float64) -> None:
        self.n_rows = 0
        self._width, self._dtype = width, np.dtype(dtype)
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def append(self, rows: NDArray[Any]) -> None:
        """Add rows (n_rows, width). All are added before any is read."""
        try:
            self._file.write(np.ascontiguousarray(rows, self._dtype).tobytes())
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"Cannot keep the samples in {tempfile.gettempdir()}: {error.strerror}. "
                "Make room there, or name another folder in the environment variable TMPDIR."
            ) from None
        self.n_rows += len(rows)

    def read(self, columns: Sequence[int], start: int, stop: int) -> Floats:
        """A new array of the values (stop - start, len(columns))."""
        values, row_bytes = np.empty((stop - start, len(columns))), self._width * self._dtype.itemsize
        for first, last in blocks(start, stop, self._width):
            with self._lock:
                self._file.seek(first * row_bytes)
                rows = np.frombuffer(self._file.read((last - first) * row_bytes), self._dtype)
            with np.errstate(invalid="ignore"):  # a damaged float32 can be a NaN that signals
                values[first - start : last - start] = rows.reshape(last - first, -1).take(columns, axis=1)
        return values
