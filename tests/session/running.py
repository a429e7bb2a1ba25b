"""Whole sessions at full speed, with the simulated participant."""

from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np

from arousal_rt.core.ports import Control
from arousal_rt.core.score import SCORE_NAMES
from arousal_rt.core.settings import Settings
from arousal_rt.core.stream import Chunk
from arousal_rt.formats.xdf.own import OwnXdf
from arousal_rt.recording.rescore import rescore
from arousal_rt.scoring import PipelineFactory
from arousal_rt.service.session_setup import Choices, prepare
from arousal_rt.session.protocol import Protocol
from arousal_rt.sources.sim.participant import STEP, Participant
from arousal_rt.sources.sim.source import SimSource

INSIGHT = ("AF3", "T7", "Pz", "T8", "AF4")


@cache
def scorer(*models, **settings):
    return PipelineFactory.load(Settings(**settings), models)


def block(kind, duration, **fields):
    return {"kind": kind, "duration": duration, **fields}


def protocol(*blocks, **tables):
    return Protocol.model_validate({"name": "test", "blocks": blocks, **tables})


class Run:
    """A session on a clock that follows the samples. `messages` is all that it has published."""

    reacting = True

    def __init__(
        self,
        path,
        protocol,
        person=0,
        participant="P1",
        channels=INSIGHT,
        settings=None,
        models=(),
        **choices,
    ):
        self.path = path
        self.now = 0.0
        self.person = Participant(channels, seed=person)
        self.messages, self.details = [], []
        self._sim, self._chunks = SimSource(self.person), self.person.chunks()
        choices = Choices(participant, path, **choices)
        self.processor = prepare(protocol, choices, scorer(*models, **settings or {}), lambda: self.now)
        self.do("connect", self.person.info)

    def in_strides(self):
        """Feed a second at a time from now on, which is quicker."""
        eighths = self._chunks
        groups = iter(lambda: list(islice(eighths, round(1 / STEP))), None)
        self._chunks = (
            Chunk(np.vstack([c.samples for c in g]), np.hstack([c.times for c in g])) for g in groups
        )
        return self

    def do(self, method, *args):
        messages = getattr(self.processor, method)(*args)
        if method == "feed":
            messages, detail = messages
            self.details += [(self.now, detail)] if detail else []
        for message in messages if self.reacting else ():
            self._sim.publish(message)
        self.messages += messages
        return messages

    def play(self, seconds, loose=False):
        """Feed EEG for so long, or until the session finishes. `loose` is all electrodes or a list."""
        end = self.now + seconds - 0.01
        while self.now < end and not self.processor.finished:
            chunk = next(self._chunks)
            self.now = chunk.times[-1]
            off = np.isin(self.person.info.channels, loose) if isinstance(loose, list) else loose
            self.do("feed", replace(chunk, samples=np.where(off, 0.0, chunk.samples)))
        return self

    def lose(self, seconds):
        """Drop so much EEG, as a radio link does."""
        missing = sum(len(next(self._chunks)) for _ in range(round(seconds / STEP)))
        chunk = next(self._chunks)
        self.now = chunk.times[-1]
        self.do("feed", replace(chunk, missing=missing))
        return self

    def start(self):
        self.do("command", "start")
        return self

    def order(self, command, **arguments):
        self.do("command", Control(command=command, **arguments))
        return self

    def finish(self):
        self.play(3600)
        self.do("close")
        return self

    def sent(self, type, start=0, stop=np.inf):
        return [m for m in self.messages if m.type == type and start <= getattr(m, "time", start) < stop]

    def events(self, kind):
        return [event for event in self.sent("event") if event.kind == kind]

    def alerts(self):
        return self.sent("session")[-1].alerts

    def course(self):
        """The label, place in the plan, whole seconds and ending of each block, as they were recorded."""
        events = OwnXdf(self.path).events
        starts, ends = ([event for event in events if event.kind == kind] for kind in ("block", "block_end"))
        return [
            (start.label, start.data["planned"], round(end.time - start.time), end.label)
            for start, end in zip(starts, ends, strict=True)
        ]


def assert_scores_again(path):
    """Scoring a recording gives the true scores of the live run."""
    file = OwnXdf(path)
    again = [score for some in rescore(file, PipelineFactory.restore(file.header.scorer)) for score in some]
    live = file.table("True scores")
    assert live["valid"].any()
    for name in (*SCORE_NAMES, "corrected"):
        np.testing.assert_allclose(np.array([getattr(s, name) for s in again], float), live[name], atol=1e-9)
