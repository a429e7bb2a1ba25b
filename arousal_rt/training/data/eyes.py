"""A recording with its eye events, and the cleaning that is fitted on it."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from arousal_rt.core.arrays import Floats, Ints
from arousal_rt.core.auxiliary import of_kind
from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings
from arousal_rt.core.stream import Chunk, Recording
from arousal_rt.dsp.ocular.cleaning import Cleaning
from arousal_rt.dsp.ocular.eog import eog_events
from arousal_rt.dsp.ocular.events import summary
from arousal_rt.dsp.ocular.ica import fit_et_ica
from arousal_rt.dsp.ocular.offline import find_events
from arousal_rt.formats import open_recording

MAX_VALUES = 100_000_000

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Eyes:
    """The event at each sample."""

    events: Ints
    tracked: bool
    """Whether they come from gaze, and so owe nothing to the EEG."""


@dataclass(frozen=True, slots=True)
class Loaded:
    """A whole recording in memory."""

    path: Path
    inputs: InputSettings
    recording: Recording
    times: Floats
    samples: Floats

    @classmethod
    def read(cls, path: Path, inputs: InputSettings) -> "Loaded":
        recording = open_recording(path, inputs)
        if (size := recording.n_samples * len(recording.info.channels)) > MAX_VALUES:
            raise InputError(
                f"{path} has {size:,} values, past the limit of {MAX_VALUES:,} for cleaning. Split it, or "
                "pick fewer electrodes with --channels."
            )
        return cls(path, inputs, recording, *recording.load())

    def eyes(self, eog: Sequence[str] = ()) -> Eyes:
        """From the channels named `eog`; else from gaze, the file's own EOG, or frontal electrodes."""
        info = self.recording.info
        gaze = None if eog else of_kind(next(self.recording.chunks()).auxiliary, "gaze")
        eog = tuple(eog or (label for label in self.recording.left_out if "eog" in label.lower()))
        if eog and not gaze:
            events = eog_events(self._traces(eog), info.rate)
        else:
            events = find_events(self.times, self.samples, info.channels, info.rate, gaze)
        origin = "gaze" if gaze else ", ".join(eog) or "frontal electrodes"
        log.info("Eye events from %s: %s.", origin, summary(events))
        return Eyes(events, tracked=bool(gaze))

    def _traces(self, labels: tuple[str, ...]) -> Floats:
        inputs = self.inputs.model_copy(update={"channels": labels, "extras": None})
        try:
            return open_recording(self.path, inputs).load()[1]
        except InputError:
            known = ", ".join([*self.recording.left_out, *self.recording.info.channels][:40])
            raise InputError(
                f"{', '.join(labels)} of {self.path} cannot be read as EOG. Give --eog some of {known}."
            ) from None

    def et_ica(self, eyes: Eyes) -> Cleaning:
        """Fitted on a session's calibration block, or on all of a recording that has none."""
        info = self.recording.info
        spans = [one for one in self.recording.markers if one.label in ("rest", "task") and one.duration]
        ends = (spans[0].time, spans[-1].time + spans[-1].duration) if spans else (-np.inf, np.inf)
        rows = slice(*self.times.searchsorted(ends))
        fit = fit_et_ica(
            self.samples[rows], eyes.events[rows], info.channels, info.rate, tracked=eyes.tracked
        )
        log.info("Fitted on %.0f s of %s. %s", len(self.times[rows]) / info.rate, self.path.name, fit)
        return Cleaning(method="et-ica", channels=info.channels, matrix=fit.matrix.tolist())

    def holding(self, samples: Floats) -> Recording:
        """The recording with other values in the place of its samples."""

        def chunks() -> Iterator[Chunk]:
            start = 0
            for chunk in self.recording.chunks():
                yield replace(chunk, samples=samples[start : start + len(chunk)])
                start += len(chunk)

        return replace(self.recording, chunks=chunks)
