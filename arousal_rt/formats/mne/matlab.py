"""Checking a MATLAB file before SciPy reads it, as damaged bytes can crash SciPy and the process with it.

SciPy trusts the type code of each element. This goes through the elements in the order in which SciPy will,
as MathWorks' "MAT-File Format" lays them out for level 5, and reads no values.
"""

import io
import math
import struct
import zlib
from pathlib import Path
from typing import BinaryIO

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # integers, floats and Unicode
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_NUMERIC_CLASSES = range(6, 16)
_IS_COMPLEX = 1 << 11
_MAX_DEPTH = 64
_MAX_EMPTY = 1 << 20  # items that an array may claim without any bytes for them


def is_version_7_3(path: Path) -> bool:
    """Whether this is the kind of MATLAB file that is HDF5 inside."""
    with path.open("rb") as file:
        return file.read(10) == b"MATLAB 7.3"


def is_sound(path: Path) -> bool:
    """Whether every element of a level 5 file is of a type that belongs in its place."""
    with path.open("rb") as file:
        order = {b"IM": "<", b"MI": ">"}.get(file.read(_HEADER_BYTES)[-2:])
        try:
            while order and (tag := file.read(8)):
                kind, size = struct.unpack(f"{order}II", tag)
                end = file.tell() + size
                if kind == _COMPRESSED:
                    _Elements(io.BytesIO(zlib.decompressobj().decompress(file.read(size))), order).matrix()
                else:
                    file.seek(-8, io.SEEK_CUR)
                    _Elements(file, order).matrix()
                file.seek(end)
        except (ValueError, ZeroDivisionError, struct.error, zlib.error):
            return False
    return bool(order)


class _Elements:
    """Each method passes over one element, and raises ValueError or struct.error if it is damaged."""

    def __init__(self, stream: BinaryIO, order: str) -> None:
        self._stream, self._order = stream, order

    def matrix(self, depth: int = 0) -> None:
        kind, size = self._words(2)
        if kind != _MATRIX or depth > _MAX_DEPTH or not (size or depth):
            raise ValueError("no array")
        for _ in range(self._contents() if size else 0):
            self.matrix(depth + 1)

    def _contents(self) -> int:
        """Pass over an array's own elements, and return how many arrays follow inside it."""
        _, _, flags, _ = self._words(4)
        array_class, parts = flags & 0xFF, 2 if flags & _IS_COMPLEX else 1
        if array_class == _OPAQUE:
            self._skip(3)
            return 1
        shape = self._integers()
        count = math.prod(shape)
        if len(shape) < 2 or min(shape) < 0:
            raise ValueError("no shape")
        self._skip(2 if array_class == _OBJECT else 1)  # its name, and an object's class
        if array_class in (_CELL, _FUNCTION):
            return count if array_class == _CELL else 1
        if array_class in (_STRUCT, _OBJECT):
            (name_length,) = self._integers()
            stored = inner = count * (self._skip(1) // name_length)
        elif array_class in (_CHAR, _SPARSE, *_NUMERIC_CLASSES):
            stored, inner = self._skip({_CHAR: 1, _SPARSE: 2 + parts}.get(array_class, parts)), 0
        else:
            raise ValueError("unknown class")
        if stored <= 0 and count > _MAX_EMPTY and array_class != _SPARSE:
            raise ValueError("no content")
        return inner

    def _tag(self) -> tuple[int, int]:
        """The size of a plain element's data, and that with its padding. Small data sit inside the tag."""
        (word,) = self._words(1)
        if word >> 16:
            kind, size, padded = word & 0xFFFF, word >> 16, 4
        else:
            kind, (size,) = word, self._words(1)
            padded = size + -size % 8
        if size > padded or (kind not in _PLAIN_TYPES):
            raise ValueError("unknown type")
        return size, padded

    def _skip(self, count: int) -> int:
        """Pass over plain elements, and return the size of the last."""
        for _ in range(count):
            size, padded = self._tag()
            self._stream.seek(padded, io.SEEK_CUR)
        return size

    def _integers(self) -> tuple[int, ...]:
        size, padded = self._tag()
        if size > 256:
            raise ValueError("too many dimensions")
        return struct.unpack_from(f"{self._order}{size // 4}i", self._stream.read(padded))

    def _words(self, count: int) -> tuple[int, ...]:
        return struct.unpack(f"{self._order}{count}I", self._stream.read(4 * count))
