"""The bytes of XDF 1.0: encoding any stream, walking any file, and reading back what was encoded here.

pyxdf cannot write, and reads a whole file into memory one sample at a time. Every sample written here has
its timestamp, so a numeric chunk is a plain table that NumPy reads in one step.
"""

import io
import struct
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from arousal_rt.core.arrays import Floats

MAGIC = b"XDF:"
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_SEARCH_BYTES = 1 << 16


class Tag(IntEnum):
    """The kinds of chunk."""

    DAMAGE = 0
    """Not in the format: bytes that `places` had to pass over."""
    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


_WITHOUT_STREAM = (Tag.FILE_HEADER, Tag.BOUNDARY)


@dataclass(frozen=True, slots=True)
class StreamSpec:
    """What a stream's header says."""

    name: str
    type: str
    labels: Sequence[str]
    rate: float = 0.0
    """0 for an irregular stream."""
    text: bool = False
    """One string a sample, in place of a double for each label."""
    unit: str = ""
    desc: Mapping[str, str] = field(default_factory=dict)
    """Further elements of the description."""


@dataclass(frozen=True, slots=True)
class Place:
    """Where the content of one chunk lies in a file."""

    tag: int
    stream: int
    offset: int
    size: int

    def read(self, file: BinaryIO) -> bytes:
        """The content, after the tag and the stream's number."""
        file.seek(self.offset)
        return file.read(self.size)


def file_header(fields: Mapping[str, str]) -> bytes:
    """The start of a file."""
    return MAGIC + _chunk(Tag.FILE_HEADER, _xml(_element("info", {"version": "1.0", **fields})))


def stream_header(stream: int, spec: StreamSpec, now: float) -> bytes:
    """Declares stream number `stream`, whose timestamps are already on the recording's clock."""
    info = _element(
        "info",
        {
            "name": spec.name,
            "type": spec.type,
            "channel_count": str(len(spec.labels)),
            "nominal_srate": repr(float(spec.rate)),
            "channel_format": "string" if spec.text else "double64",
            "created_at": repr(now),
        },
    )
    desc = _element("desc", spec.desc)
    info.append(desc)
    SubElement(desc, "channels").extend(
        _element("channel", {"label": label, "unit": spec.unit, "type": spec.type}) for label in spec.labels
    )
    offset = _chunk(Tag.CLOCK_OFFSET, struct.pack("<Idd", stream, now, 0.0))
    return _chunk(Tag.STREAM_HEADER, struct.pack("<I", stream) + _xml(info)) + offset


def stream_footer(stream: int, first: float, last: float, count: int) -> bytes:
    """Closes a stream of `count` samples with timestamps from `first` to `last`."""
    fields = {"first_timestamp": repr(first), "last_timestamp": repr(last), "sample_count": str(count)}
    return _chunk(Tag.STREAM_FOOTER, struct.pack("<I", stream) + _xml(_element("info", fields)))


def boundary() -> bytes:
    """A mark from which readers resume after damage."""
    return _chunk(Tag.BOUNDARY, _BOUNDARY)


def encode_numbers(stream: int, times: Floats, values: Floats) -> bytes:
    """Samples of a numeric stream: times (n,) and values (n, n_labels)."""
    rows = np.empty(len(times), _row_type(values.shape[1]))
    rows["stamp_size"], rows["time"], rows["values"] = 8, times, values
    return _samples(stream, len(times), rows.tobytes())


def encode_texts(stream: int, times: Sequence[float], texts: Sequence[str]) -> bytes:
    """Samples of a text stream."""
    encoded = [text.encode(errors="replace") for text in texts]
    rows = (struct.pack("<BdBI", 8, t, 4, len(text)) + text for t, text in zip(times, encoded, strict=True))
    return _samples(stream, len(times), b"".join(rows))


def places(file: BinaryIO, is_sound: Callable[[Place], bool] = lambda place: True) -> Iterator[Place]:
    """The chunks of any XDF file, and as `Tag.DAMAGE` the bytes between them that are none.

    `is_sound` may look into a chunk and reject it. The walk then goes on at the next chunk if that is where
    it should be, and otherwise after the next boundary.
    """
    end, offset = file.seek(0, io.SEEK_END), len(MAGIC)
    while offset < end:
        place = _place_at(file, offset, end)
        following = place.offset + place.size if place else end
        if not (place and is_sound(place)):
            if not (place and _place_at(file, following, end)):
                following = _after_boundary(file, offset) or end
            place = Place(Tag.DAMAGE, 0, offset, following - offset)
        yield place
        offset = following


def describe_loss(path: Path, found: Iterable[Place], lost_seconds: float | None) -> str:
    """A warning about the damage among a file's places. `lost_seconds` is the EEG lost in its middle."""
    damage, size = [place for place in found if place.tag == Tag.DAMAGE], path.stat().st_size
    lost_bytes, last = sum(place.size for place in damage), damage[-1]
    cut_off = last.offset + last.size == size
    if cut_off and len(damage) == 1:
        return (
            f"{path.name} is truncated or damaged at byte {last.offset}. Its last {last.size} bytes "
            f"({last.size / size:.0%} of it) are lost, and all before them is read."
        )
    where = f"at byte {damage[0].offset}" + (f" and in {len(damage) - 1} more places" if damage[1:] else "")
    eeg = "" if lost_seconds is None else f", with {lost_seconds:.2f} s of EEG"
    ending = " and all after the last place" if cut_off and eeg else ""
    return (
        f"{path.name} is damaged {where}. {lost_bytes} bytes ({lost_bytes / size:.1%} of it) are lost{eeg}"
        f"{ending}, and any markers among them. The rest is read."
    )


def rewritten(place: Place, content: bytes) -> bytes:
    """The whole chunk, from the content that `place.read` gave."""
    stream = b"" if place.tag in _WITHOUT_STREAM else struct.pack("<I", place.stream)
    return _chunk(Tag(place.tag), stream + content)


def _place_at(file: BinaryIO, offset: int, end: int) -> Place | None:
    file.seek(offset)
    head = file.read(15).ljust(15, b"\0")
    length, start = read_length(head)
    tag, stream = struct.unpack_from("<HI", head, start)
    prefix = 2 if tag in _WITHOUT_STREAM else 6
    if not Tag.FILE_HEADER <= tag <= Tag.STREAM_FOOTER or not prefix <= length <= end - offset - start:
        return None
    if tag == Tag.BOUNDARY and length != prefix + len(_BOUNDARY):
        return None
    return Place(tag, stream if prefix == 6 else 0, offset + start + prefix, length - prefix)


def _after_boundary(file: BinaryIO, offset: int) -> int | None:
    file.seek(offset)
    while len(block := file.read(_SEARCH_BYTES)) >= len(_BOUNDARY):
        if (at := block.find(_BOUNDARY)) >= 0:
            return offset + at + len(_BOUNDARY)
        offset = file.seek(offset + len(block) - len(_BOUNDARY) + 1)
    return None


def read_length(content: bytes) -> tuple[int, int]:
    """The number that `content` begins with, stored as its size and then its value, and where it ends."""
    size = content[0] if content else 0
    return (int.from_bytes(content[1 : 1 + size], "little"), 1 + size) if size in (1, 4, 8) else (-1, 1)


def decode_numbers(contents: Sequence[bytes], width: int) -> tuple[Floats, Floats]:
    """The times (n,) and values (n, width) in chunks of one numeric stream."""
    rows = np.frombuffer(b"".join(content[5:] for content in contents), _row_type(width))
    return rows["time"].copy(), rows["values"].copy()


def decode_texts(content: bytes) -> Iterator[tuple[float, str]]:
    """The samples in a chunk of a text stream."""
    offset = 5
    while offset + 14 <= len(content):
        _, time, _, size = struct.unpack_from("<BdBI", content, offset)
        offset += 14 + size
        yield time, content[offset - size : offset].decode(errors="replace")


def _row_type(width: int) -> np.dtype[Any]:
    return np.dtype([("stamp_size", "u1"), ("time", "<f8"), ("values", "<f8", (width,))])


def _chunk(tag: Tag, content: bytes) -> bytes:
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def _samples(stream: int, count: int, rows: bytes) -> bytes:
    return _chunk(Tag.SAMPLES, struct.pack("<IBI", stream, 4, count) + rows)


def _element(name: str, fields: Mapping[str, str]) -> Element:
    element = Element(name)
    for key, text in fields.items():  # XML has no way to write most control characters
        SubElement(element, key).text = "".join(c if c.isprintable() else " " for c in text)
    return element


def _xml(element: Element) -> bytes:
    return b'<?xml version="1.0"?>' + tostring(element, encoding="unicode").encode()
