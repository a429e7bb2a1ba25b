"""A recording with its eye events, a piece at a time, and the cleaning that is fitted on it."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, repeat
from pathlib import Path

import numpy as np

from arousal_rt.core.arrays import Floats, Ints
from arousal_rt.core.auxiliary import of_kind
from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings
from arousal_rt.core.stream import Chunk, Recording
from arousal_rt.dsp.ocular.cleaning import Cleaning
from arousal_rt.dsp.ocular.eog import eog_events
from arousal_rt.dsp.ocular.events import LOST, summary
from arousal_rt.dsp.ocular.ica import EtIca, fit_et_ica
from arousal_rt.dsp.ocular.offline import find_events
from arousal_rt.formats import open_recording

MAX_VALUES = 1_200_000
"""Held in memory at once. A longer recording is cleaned in pieces, and fitted on a selection of them."""

_PIECE = 30.0  # seconds
_LOWEST_RATE = 120.0  # Hz, to which the selection is thinned

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Piece:
    """Consecutive chunks of a recording, and their samples joined."""

    chunks: list[Chunk]
    times: Floats
    samples: Floats


@dataclass(frozen=True, slots=True)
class Excerpt:
    """What a cleaning is fitted on: (n_samples, n_channels) at `rate`, and the eye event at each sample."""

    samples: Floats
    events: Ints
    rate: float


def piece_length(recording: Recording) -> int:
    """In samples: all of a short recording."""
    most = MAX_VALUES // len(recording.info.channels)
    return (
        recording.n_samples if recording.n_samples <= most else min(most, round(_PIECE * recording.info.rate))
    )


def pieces(recording: Recording, length: int) -> Iterator[Piece]:
    """The recording in pieces of `length` samples, and the rest."""

    def joined(chunks: list[Chunk]) -> Piece:
        return Piece(
            chunks, np.concatenate([c.times for c in chunks]), np.concatenate([c.samples for c in chunks])
        )

    held: list[Chunk] = []
    due = length
    for chunk in recording.chunks():
        while len(chunk) >= due:
            yield joined([*held, chunk.part(0, due)])
            held, chunk, due = [], chunk.part(due, len(chunk)), length
        if len(chunk):
            held.append(chunk)
            due -= len(chunk)
    if held:
        yield joined(held)


class EyeRecording:
    """Events come from the channels named `eog`; else from gaze, the file's EOG, or frontal electrodes."""

    def __init__(self, path: Path, inputs: InputSettings, eog: Sequence[str] = ()) -> None:
        self._path, self.recording = path, open_recording(path, inputs)
        if not self.recording.n_samples:
            raise InputError(f"{path} holds no samples to clean. Check that it is the right file.")
        self._tracked = not eog and bool(of_kind(next(self.recording.chunks()).auxiliary, "gaze"))
        eog = (
            ()
            if self._tracked
            else eog or [label for label in self.recording.left_out if "eog" in label.lower()]
        )
        self._eog = self._open_eog(inputs, tuple(eog)) if eog else None
        self._origin = "gaze" if self._tracked else ", ".join(eog) or "frontal electrodes"

    def pieces(
        self, every: int = 1, span: tuple[float, float] = (-math.inf, math.inf)
    ) -> Iterator[tuple[Piece, Ints]]:
        """Each piece with its samples' events, or only every so many of those that reach into `span`."""
        info, length = self.recording.info, piece_length(self.recording)
        both = zip(
            pieces(self.recording, length),
            pieces(self._eog, length) if self._eog else repeat(None),
            strict=False,
        )
        within = (pair for pair in both if pair[0].times[-1] >= span[0] and pair[0].times[0] < span[1])
        for piece, eog in islice(within, 0, None, every):
            if eog:
                yield piece, eog_events(eog.samples, info.rate)
            else:
                gaze = of_kind(piece.chunks[-1].auxiliary, "gaze") if self._tracked else None
                yield piece, find_events(piece.times, piece.samples, info.channels, info.rate, gaze)

    def excerpt(self, span: tuple[float, float] = (-math.inf, math.inf)) -> Excerpt:
        """All that lies in `span` seconds, or what fits in memory from throughout it, at a lower rate."""
        info = self.recording.info
        n_values = min(self.recording.n_samples, (span[1] - span[0]) * info.rate) * len(info.channels)
        step = max(1, int(info.rate // _LOWEST_RATE)) if n_values > MAX_VALUES else 1
        every = max(1, math.ceil(n_values / step / MAX_VALUES))
        samples, events = [], []
        for piece, found in self.pieces(every, span):
            start, stop = piece.times.searchsorted(span)
            stop -= (stop - start) % step
            samples.append(piece.samples[start:stop].reshape(-1, step, len(info.channels)).mean(axis=1))
            events.append(found[start:stop][step // 2 :: step].copy())
            if every > 1 and stop > start:  # a hole keeps the join out of the fit
                samples[-1] -= np.nan_to_num(np.median(samples[-1], axis=0))
                samples[-1][-1], events[-1][-1] = np.nan, LOST
        if not samples:
            raise InputError(
                f"The calibration block of {self._path} lies outside its EEG. Check its markers."
            )
        excerpt = Excerpt(np.concatenate(samples), np.concatenate(events), info.rate / step)
        part = (
            f" in {len(excerpt.events) / excerpt.rate:.0f} s from throughout the recording"
            if every > 1
            else ""
        )
        log.info("Eye events from %s%s: %s.", self._origin, part, summary(excerpt.events))
        return excerpt

    def fit(self, excerpt: Excerpt, literal: bool = False) -> EtIca:
        """ET-ICA, fitted on an excerpt of this recording."""
        channels = self.recording.info.channels
        return fit_et_ica(
            excerpt.samples, excerpt.events, channels, excerpt.rate, tracked=self._tracked, literal=literal
        )

    def cleaning(self, literal: bool = False) -> Cleaning:
        """ET-ICA for a model, fitted on a session's calibration block, or else on all of the recording."""
        spans = [one for one in self.recording.markers if one.label in ("rest", "task") and one.duration]
        excerpt = (
            self.excerpt((spans[0].time, spans[-1].time + spans[-1].duration)) if spans else self.excerpt()
        )
        fit = self.fit(excerpt, literal)
        log.info("Fitted on %.0f s of %s. %s", len(excerpt.events) / excerpt.rate, self._path.name, fit)
        return Cleaning(method="et-ica", channels=self.recording.info.channels, matrix=fit.matrix.tolist())

    def _open_eog(self, inputs: InputSettings, labels: tuple[str, ...]) -> Recording:
        try:
            return open_recording(self._path, inputs.model_copy(update={"channels": labels, "extras": None}))
        except InputError:
            known = ", ".join([*self.recording.left_out, *self.recording.info.channels][:40])
            raise InputError(
                f"{', '.join(labels)} of {self._path} cannot be read as EOG. Give --eog some of {known}."
            ) from None
