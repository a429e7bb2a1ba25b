"""Whatever reads one of our own recordings ends in a result or a clear error, however that is damaged.

AROUSAL_RT_DAMAGE_ROUNDS sets how many damaged files each reader gets.
"""

import io
import json
import math
import os
import random
import re
import struct
from contextlib import suppress
from html import escape, unescape

import pytest

from arousal_rt.core.errors import InputError
from arousal_rt.formats import open_recording
from arousal_rt.formats.xdf import container as xdf
from arousal_rt.recording.resume import load_resumption
from arousal_rt.sources.lsl.config import configure_lsl
from arousal_rt.tools.replay_vendors import PUBLISHERS
from tests.formats.making import write
from tests.formats.test_damage import damaged
from tests.session.running import Run, block, protocol

ROUNDS = int(os.environ.get("AROUSAL_RT_DAMAGE_ROUNDS", 3))
SLOW = {"update_rate": 4}
STUDY = protocol(block("baseline", 10), block("feedback", 3, repeat=3))
REHEARSED = '[[blocks]]\nkind = "baseline"\nduration = 10\n[[blocks]]\nkind = "feedback"\nduration = 3\n'
VALUES = (None, True, 0, -1, 7, 0.5, 1e300, 10**30, "", "text", [], [0], [[]], {}, {"a": 1})
NUMBERS = (math.nan, math.inf, -1.0, 0.0, 0.5, 99.0, 1e9, 1e300)
COMMANDS = {
    "score": "score {file} -o {out}/scores.csv",
    "score anew": "score {file} --baseline 5 --update-rate 4 -o {out}/scores.csv",
    "as a baseline": "score {whole} --baseline {file} --update-rate 4 -o {out}/scores.csv",
    "convert to CSV": "convert {file} -o {out}/eeg.csv",
    "convert to EDF": "convert {file} -o {out}/eeg.edf",
    "clean": "clean {file} --method car -o {out}/eeg.fif",
    "report": "report {file} -o {out}/report.html",
    "export": "export {file} -o {out}/export",
    "export to BIDS": "export {file} --format bids -o {out}/bids",
    "rehearse": "rehearse {protocol} {file} --update-rate 4 -o {out}/rows.csv",
}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """A session with a pause and a gap, which is stopped in its last block."""
    run = Run(tmp_path_factory.mktemp("whole") / "whole.xdf", STUDY, settings=SLOW).start().play(13)
    run.do("command", "pause")
    run.play(0.5).start().lose(0.5).play(5).do("close")
    return run.path


def with_another_value(text, chance):
    """JSON in which one value, at any depth, is replaced or missing."""
    root = node = json.loads(text)
    while True:
        key = chance.choice(list(node) if isinstance(node, dict) else range(len(node)))
        if not (node[key] and isinstance(node[key], dict | list)) or chance.random() < 0.2:
            break
        node = node[key]
    node[key] = chance.choice(VALUES)
    if chance.random() < 0.2:
        del node[key]
    return json.dumps(root)


def altered(content, chance):
    """A file whose chunks are all well formed, but of which one is missing, repeated or untrue."""
    file = io.BytesIO(content)
    chunks = [(place, place.read(file)) for place in xdf.places(file)]
    kinds = {
        "header": [n for n, (_, text) in enumerate(chunks) if b"<arousal_rt>" in text],
        "event": [n for n, (_, text) in enumerate(chunks) if b'"kind"' in text[:60] and n],
        "number": [n for n, (place, _) in enumerate(chunks) if place.tag == xdf.Tag.SAMPLES],
    }
    kind = chance.choice(["header", "header", "event", "event", "number", "chunk"])
    at = chance.choice(kinds.get(kind, range(len(chunks))))
    (place, text), pieces = chunks[at], [xdf.rewritten(*chunk) for chunk in chunks]
    if kind == "header":
        before, found, after = re.split("(?<=<arousal_rt>)(.*)(?=</arousal_rt>)", text.decode())
        found = escape(with_another_value(unescape(found), chance), quote=False)
        pieces[at] = xdf.rewritten(place, (before + found + after).encode())
    elif kind == "event":
        times, events = map(list, zip(*xdf.decode_texts(text), strict=True))
        row = chance.randrange(len(events))
        events[row] = with_another_value(events[row], chance)
        pieces[at] = xdf.encode_texts(place.stream, times, events)
    elif kind == "number":
        start = min(6 + 8 * chance.randrange(12), len(text) - 8)  # in the first row
        number = struct.pack("<d", chance.choice(NUMBERS))
        pieces[at] = xdf.rewritten(place, text[:start] + number + text[start + 8 :])
    else:
        pieces[at] *= chance.choice((0, 2))
    return xdf.MAGIC + b"".join(pieces)


def replay(file, out):
    configure_lsl(local=False)
    PUBLISHERS[None](open_recording(file), f"damaged-{os.getpid()}").play(1000, loop=False)


def yoke(file, out):
    Run(out / "s.xdf", STUDY, settings=SLOW, condition="yoked", yoke=file).start().finish()


def thresholds(file, out):
    Run(out / "s.xdf", STUDY, settings=SLOW, number=2, thresholds=file).start().finish()


def resume(file, out):
    Run(out / "s.xdf", STUDY, resume=load_resumption(file)).start().play(30).do("close")


@pytest.mark.parametrize("reader", [*COMMANDS, replay, yoke, thresholds, resume])
def test_damage_ends_in_a_result_or_a_clear_error(reader, whole, cli, tmp_path, monkeypatch):
    monkeypatch.setattr("arousal_rt.tools.replay._LINGER", 0.01)
    (tmp_path / "p.toml").write_text(f'name = "test"\n{REHEARSED}')

    def succeeds(content, out):
        out.mkdir()
        file = write(out / "damaged.xdf", content)
        if reader not in COMMANDS:
            with suppress(InputError):
                reader(file, out)
                return True
            return False
        names = {"file": file, "out": out, "whole": whole, "protocol": tmp_path / "p.toml"}
        result = cli(*(word.format(**names) for word in COMMANDS[reader].split()))
        assert result.returncode in (0, 2), result.stderr
        return result.returncode == 0

    assert succeeds(whole.read_bytes(), tmp_path / "whole")
    for seed in range(ROUNDS):
        chance = random.Random(f"{getattr(reader, '__name__', reader)} {seed}")
        try:
            succeeds((altered if seed % 4 else damaged)(whole.read_bytes(), chance), tmp_path / str(seed))
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
