"""The sound chunks of another program's XDF file. From any other, pyxdf would make up samples."""

import io
import math
import struct
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree.ElementTree import ParseError

from defusedxml.ElementTree import fromstring

from arousal_rt.core.errors import InputError
from arousal_rt.formats.xdf.container import MAGIC, Place, Tag, places, read_length, rewritten
from arousal_rt.headsets.limits import MAX_COLUMNS

_VALUE_BYTES = {"int8": 1, "int16": 2, "int32": 4, "int64": 8, "float32": 4, "double64": 8, "string": 0}
_STAMP_BYTES = 8


@dataclass(frozen=True, slots=True)
class Damage:
    """Bytes that were passed over."""

    place: Place
    rows_before: Counter[int]
    """For each stream's number, how many of its samples came before."""


class SoundChunks(io.RawIOBase):
    """Reads as the XDF file would without its damage. `damage` is complete once all has been read."""

    def __init__(self, file: BinaryIO, path: Path, advance: Callable[[float], None]) -> None:
        self.damage: list[Damage] = []
        self.failure: Exception | None = None
        """What stopped the reading. It is kept here because pyxdf passes over every error."""
        self._file, self._path, self._advance = file, path, advance
        self._shapes: dict[int, tuple[int, int]] = {}  # channels, and bytes in a value; 0 for text
        self._rows: Counter[int] = Counter()
        self._chunks, self._unread = self._sound_chunks(), memoryview(MAGIC)

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._file.tell()

    def readinto(self, buffer: Any) -> int:
        try:
            self._unread = self._unread or memoryview(next(self._chunks, b""))
        except (InputError, OSError) as error:
            self.failure = error
        count = min(len(buffer), len(self._unread))
        buffer[:count], self._unread = self._unread[:count], self._unread[count:]
        return count

    def _sound_chunks(self) -> Iterator[bytes]:
        for place in places(self._file, self._is_sound):
            self._advance(place.size)
            if place.tag == Tag.DAMAGE:
                self.damage.append(Damage(place, self._rows.copy()))
                continue
            content = place.read(self._file)
            if place.tag == Tag.SAMPLES:
                self._rows[place.stream] += read_length(content)[0]
            yield rewritten(place, content)

    def _is_sound(self, place: Place) -> bool:
        if place.tag == Tag.BOUNDARY:
            return True
        if place.tag not in (Tag.FILE_HEADER, Tag.STREAM_HEADER) and place.stream not in self._shapes:
            return False
        content = place.read(self._file)
        try:
            if place.tag == Tag.SAMPLES:
                return _samples_fill(content, *self._shapes[place.stream])
            if place.tag == Tag.CLOCK_OFFSET:
                return all(abs(seconds) < 1e12 for seconds in struct.unpack("<dd", content))
            info = fromstring(content.decode(errors="replace") if place.tag == Tag.STREAM_HEADER else content)
            return place.tag != Tag.STREAM_HEADER or self._declare(place.stream, info)
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, ParseError, struct.error):
            return False

    def _declare(self, stream: int, info: Any) -> bool:
        width, rate = int(info.findtext("channel_count")), float(info.findtext("nominal_srate"))
        if width > MAX_COLUMNS:
            raise InputError(
                f"{self._path} has a stream of {width} channels, past the limit of {MAX_COLUMNS}. "
                "Record without that stream."
            )
        if stream in self._shapes or width < 0 or not math.isfinite(rate) or info.find("name") is None:
            return False
        self._shapes[stream] = width, _VALUE_BYTES[info.findtext("channel_format")]
        return True


def _samples_fill(content: bytes, width: int, value_bytes: int) -> bool:
    """Whether the samples that a chunk claims end exactly where it does. Each starts with a stamp's size."""
    count, at = read_length(content)
    if not 0 <= count <= len(content):
        return False
    stride = 1 + _STAMP_BYTES + width * value_bytes
    if value_bytes and at + count * stride == len(content):
        return content[at::stride].count(_STAMP_BYTES) == count
    for _ in range(count):
        if content[at] not in (0, _STAMP_BYTES):
            return False
        at += 1 + content[at] + width * value_bytes
        for _ in range(0 if value_bytes else width):
            length, size = read_length(content[at : at + 9])
            if length < 0:
                return False
            at += size + length
    return at == len(content)
