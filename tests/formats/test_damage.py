"""Every damaged file ends in data or in a clear error. AROUSAL_RT_DAMAGE_ROUNDS sets how many are tried."""

import os
import random
import re

import numpy as np
import pytest

from arousal_rt.core.errors import InputError
from tests.formats import making
from tests.formats.making import PERSON, opened

ROUNDS = int(os.environ.get("AROUSAL_RT_DAMAGE_ROUNDS", 20))
NUMBERS = (b"0", b"-1", b"nan", b"inf", b"1e308", b"1e-308", b"99999999", b"9" * 30, b"", b"0.0001")
STRAYS = (b"\0", b"\n", b'"', b",", b";", b"\t", b"\xff\xfe", b"<", b":", b"#", b"\xff" * 8, b"\0" * 64)


def damaged(content, chance):
    """One to three accidents, half of them near the start, where the header is."""
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(min(len(content), chance.choice((400, 2000, len(content), len(content)))) + 1)
        before, after, size = content[:at], content[at:], chance.choice((1, 2, 8, 100, 3000))
        number, stray = chance.choice(NUMBERS), chance.choice(STRAYS)
        content = before + chance.choice(
            [
                b"",
                after[size:],
                after[:size] + after,
                chance.randbytes(size) + after[size:],
                stray + after,
                stray + after[len(stray) :],
                re.sub(rb"[\d.]+", number, after, count=1),
                re.sub(rb"[\d.]+ *", lambda m, n=number: n.ljust(len(m[0]))[: len(m[0])], after, count=1),
                after.partition(b"\n")[2],
            ]
        )
    return content


def check_sound(recording):
    chunks = list(recording.chunks())
    times, samples = recording.load()
    assert samples.shape == (recording.n_samples, len(recording.info.channels))
    assert np.all(np.isfinite(times))
    assert np.all(np.diff(times) > 0)
    assert PERSON not in repr(recording.info)
    assert all(chunk.missing >= 0 for chunk in chunks)
    assert all(chunk.contact is None or chunk.contact.shape == chunk.samples.shape for chunk in chunks)
    assert all(np.isfinite(marker.time + marker.duration) for marker in recording.markers)


@pytest.mark.parametrize("make", making.EVERY_FORMAT)
def test_damage_ends_in_data_or_a_clear_error(make, tmp_path):
    path = make(tmp_path)
    parts = {part: part.read_bytes() for part in sorted(tmp_path.iterdir())}
    for seed in range(ROUNDS):
        chance = random.Random(f"{make.__name__} {seed}")
        part = chance.choice(list(parts))
        part.write_bytes(damaged(parts[part], chance))
        try:
            check_sound(opened(path))
        except InputError as error:
            said = str(error)
            assert path.stem.partition(".")[0] in said, seed
            assert said.count(". ") >= 1, f"seed {seed} gives no remedy"
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
        part.write_bytes(parts[part])


@pytest.mark.parametrize(
    "make", [m for m in making.EVERY_FORMAT if m not in (making.emotivpro_json, making.emotivpro_intervals)]
)
def test_a_truncated_file_gives_what_it_holds(make, tmp_path, caplog):
    path = make(tmp_path)
    whole = opened(path).load()[1]
    part = path.with_suffix({".vhdr": ".eeg", ".set": ".fdt"}.get(path.suffix, path.suffix))
    content = part.read_bytes()
    end = len(content) * 4 // 5 + 1
    part.write_bytes(content[: content.rfind(b"\n", 0, end) + 9 if content.isascii() else end])
    samples = opened(path).load()[1]
    assert len(whole) / 3 < len(samples) < len(whole)
    np.testing.assert_array_equal(samples, whole[: len(samples)])
    assert "truncated" in caplog.text


@pytest.mark.parametrize("make", [making.emotivpro_csv, making.emotiv_legacy_csv, making.plain_csv])
def test_a_file_cut_off_in_its_header_names_nobody(make, tmp_path):
    path = make(tmp_path)
    content = path.read_bytes()
    for end in range(0, content.index(b"\n") + 20 * (make is not making.emotiv_legacy_csv), 3):
        path.write_bytes(content[:end])
        with pytest.raises(InputError) as refusal:
            opened(path)
        assert not any(word in str(refusal.value) for word in PERSON.split())
