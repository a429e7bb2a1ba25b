"""The public recordings, person by person, with the features that the pretrained models use."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import Settings
from arousal_rt.core.stream import Recording
from arousal_rt.decoding.baseline import Baseline
from arousal_rt.decoding.model import Target
from arousal_rt.features.log_power import LogPower
from arousal_rt.features.stream import FeatureStream, FeatureTable
from arousal_rt.formats import open_recording
from arousal_rt.scoring import BASELINE_SECONDS
from arousal_rt.training.data.manifest import read_manifest

FEATURES = LogPower()
WINDOW = 2.0
_SETTINGS = Settings(window=WINDOW, update_rate=2)
_HIGH = ("high", "positive")


@dataclass(frozen=True, slots=True)
class Take:
    """One recording. Windows that end before `begin` overlap the baseline, and are never used."""

    path: Path
    recording: Recording
    table: FeatureTable
    high: bool
    begin: float = 0.0


@dataclass(frozen=True, slots=True)
class Person:
    """Someone recorded in both classes. The baseline is the start of their first take."""

    dataset: str
    name: str
    takes: list[Take]

    @property
    def baseline(self) -> Baseline:
        """Of the first 30 s."""
        rest = self.takes[0].recording
        stream = FeatureStream(rest.info, [FEATURES], _SETTINGS)
        if baseline := Baseline.of_rest(stream, rest.between(0, BASELINE_SECONDS)):
            return baseline
        raise InputError(f"The rest of {self.name} in {self.dataset} has no good channel. Check the files.")


def load_people(folder: Path, target: Target) -> list[Person]:
    """Those in a data set's manifest who have both classes of the target, low arousal first."""
    segments = defaultdict(list)
    for segment in read_manifest(folder / "manifest.csv", target):
        segments[segment.participant].append(segment)
    people = []
    for name, own in segments.items():
        if len({segment.label for segment in own}) == 2:
            own.sort(key=lambda segment: segment.cells["arousal"] in _HIGH)
            takes = [Take(segment.path, *_read(segment.path), segment.label in _HIGH) for segment in own]
            takes[0] = replace(takes[0], begin=BASELINE_SECONDS + WINDOW - 0.02)
            people.append(Person(folder.name, name, takes))
    return people


@cache
def _read(path: Path) -> tuple[Recording, FeatureTable]:
    recording = open_recording(path)
    return recording, FeatureStream(recording.info, [FEATURES], _SETTINGS).table(recording.chunks())
