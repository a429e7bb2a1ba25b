"""Other programs' XDF files: damage costs only what lies around it, and no sample is made up."""

import struct

import numpy as np
import pytest

from tests.formats import making
from tests.formats.making import INSIGHT, eeg, gaps, marks, opened, write, xdf


def places(path, tag):
    with path.open("rb") as file:
        return [place for place in xdf.places(file) if place.tag == tag]


@pytest.mark.parametrize(
    ("at", "new", "lost"),
    [
        (-11, b"\0", 64),  # the size of the chunk's length
        (-10, b"\xff\x20", 64),  # its length, now reaching into a later chunk
        (-6, b"\x09", 64),  # its tag
        (-4, b"\x77", 64),  # its stream
        (1, b"\x41", 64),  # its number of samples
        (500, b"\0" * 200, 64),
        (500, b"\0" * 3000, 128),
    ],
)
def test_damage_costs_only_the_chunks_that_it_touches(at, new, lost, tmp_path, caplog):
    task = xdf.StreamSpec("task", "Markers", ["marker"], text=True), [103.5], ["go"]
    path = making.xdf_file(tmp_path / "a.xdf", making.eeg_stream(), task)
    content, start = bytearray(path.read_bytes()), places(path, xdf.Tag.SAMPLES)[2].offset + at
    content[start : start + len(new)] = new
    recording = opened(write(path, bytes(content)))
    np.testing.assert_array_equal(recording.load()[1], np.delete(eeg(), slice(128, 128 + lost), axis=0))
    assert (gaps(recording), marks(recording)) == ([(1 + lost / 128, lost)], [(3.5, "go", 0)])
    assert f"{lost / 128:.2f} s of EEG" in caplog.text


def test_a_damaged_header_of_another_stream_spares_the_eeg(tmp_path, caplog):
    path = making.lab_recorder(tmp_path)
    recording = opened(write(path, path.read_bytes().replace(b"<name>task", b"<n\0me>task")))
    assert (recording.n_samples, recording.markers) == (512, ())
    assert "any markers among them" in caplog.text


def test_short_lengths_floats_and_omitted_stamps_as_labrecorder_writes_them(tmp_path):
    header = xdf.stream_header(1, xdf.StreamSpec("amp", "EEG", INSIGHT, 128, unit="uV"), 0.0)
    content = xdf.file_header({}) + header.replace(
        b">double64</channel_format>", b">float32</channel_format> "
    )
    for start in range(0, 512, 8):
        rows = b"\0".join(row.tobytes() for row in eeg()[start : start + 8].astype("<f4"))
        chunk = struct.pack("<HIBBBd", 3, 1, 1, 8, 8, 100 + start / 128) + rows
        content += bytes([1, len(chunk)]) + chunk
    recording = opened(write(tmp_path / "a.xdf", content))
    assert (recording.info.rate, gaps(recording)) == (128, [])
    np.testing.assert_array_equal(recording.load()[1], eeg().astype("f4"))
