"""A new file that is only ever appended to, and that holds on to what the disk refuses."""

import logging
import os
import shutil
import tempfile
import time
from collections import deque
from contextlib import suppress
from pathlib import Path

from arousal_rt.core.errors import InputError

MAX_BACKLOG_BYTES = 1 << 30
_SYNC_INTERVAL = 1.0

_log = logging.getLogger(__name__)


class Appender:
    """Each append lands whole or not at all, so the file can be read at any moment."""

    def __init__(self, path: Path) -> None:
        try:
            self._file = path.open("xb", buffering=0)
        except FileExistsError:
            raise InputError(
                f"{path} exists, and a recording is never overwritten. Choose another name."
            ) from None
        except OSError as error:
            raise InputError(f"Cannot record to {path}: {error.strerror}. Choose another place.") from None
        self.path = path
        self.problem: str | None = None
        """Why the file is behind, in words for the operator."""
        self._backlog: deque[bytes] = deque()
        self._backlog_bytes = 0
        self._size = 0
        self._synced = time.monotonic()

    def append(self, data: bytes) -> None:
        """Write `data`, after whatever the disk refused before."""
        if self._backlog_bytes > MAX_BACKLOG_BYTES:
            self._report(f"RECORDING HAS STOPPED: {self.path} stayed unwritable for too long.")
            return
        self._backlog.append(data)
        self._backlog_bytes += len(data)
        try:
            self._write_backlog()
        except OSError as error:
            with suppress(OSError):
                self._file.truncate(self._size)
            self._report(
                f"NOT RECORDING: cannot write {self.path}: {error.strerror}. Free some disk space now. "
                "Feedback goes on, and the data waits in memory."
            )
        else:
            if self.problem:
                _log.warning("Recording to %s has caught up, and nothing was lost.", self.path)
            self.problem = None

    def close(self) -> None:
        """Close the file. If it is still behind, try to save the whole recording in the temporary folder."""
        with suppress(OSError):
            os.fsync(self._file.fileno())
        self._file.close()
        if not self._backlog:
            return
        try:
            self._report(f"{self.path} is incomplete. Move the fuller copy {self._rescue()} to a safe place.")
        except OSError:
            self._report(f"{self.path} is incomplete: its last {self._backlog_bytes:,} bytes found no room.")

    def _write_backlog(self) -> None:
        self._file.seek(self._size)
        while self._backlog:
            rest = memoryview(self._backlog[0])
            while rest:
                rest = rest[self._file.write(rest) :]
            written = len(self._backlog.popleft())
            self._size += written
            self._backlog_bytes -= written
        if time.monotonic() - self._synced >= _SYNC_INTERVAL:  # against a power cut; a kill needs no sync
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def _rescue(self) -> Path:
        copy = Path(tempfile.mkdtemp(prefix="arousal-rt-")) / self.path.name
        try:
            shutil.copyfile(self.path, copy)
            with copy.open("r+b") as file:
                file.seek(self._size)
                file.writelines(self._backlog)
        except OSError:
            shutil.rmtree(copy.parent)
            raise
        return copy

    def _report(self, problem: str) -> None:
        if problem != self.problem:
            _log.error("%s", problem)
        self.problem = problem
