"""The public recordings, person by person, with the features that the pretrained models use."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from arousal_rt.core.stream import Recording
from arousal_rt.decoding.baseline import Medians
from arousal_rt.decoding.model import Target
from arousal_rt.features.log_power import LogPower
from arousal_rt.features.table import FeatureTable, feature_table
from arousal_rt.formats import open_recording
from arousal_rt.scoring import BASELINE_SECONDS
from arousal_rt.training.data.manifest import read_manifest

FEATURES = LogPower()
WINDOW = 2.0
_ROWS_A_SECOND = 2.0
_HIGH = ("high", "positive")


@dataclass(frozen=True, slots=True)
class Take:
    """One recording. Windows that end before `begin` overlap the baseline, and are never used."""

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
    def baseline(self) -> Medians:
        """Of the first 30 s."""
        table = self.takes[0].table
        return Medians.of(FEATURES, table.names, table.values[table.times < BASELINE_SECONDS])


def load_people(folder: Path, target: Target) -> list[Person]:
    """Those in a data set's manifest who have both classes of the target, low arousal first."""
    segments = defaultdict(list)
    for segment in read_manifest(folder / "manifest.csv", target):
        segments[segment.participant].append(segment)
    people = []
    for name, own in segments.items():
        if len({segment.label for segment in own}) == 2:
            own.sort(key=lambda segment: segment.cells["arousal"] in _HIGH)
            takes = [Take(*_read(segment.path), segment.label in _HIGH) for segment in own]
            takes[0] = replace(takes[0], begin=BASELINE_SECONDS + WINDOW - 0.02)
            people.append(Person(folder.name, name, takes))
    return people


@cache
def _read(path: Path) -> tuple[Recording, FeatureTable]:
    recording = open_recording(path)
    return recording, feature_table(recording.info, recording.chunks(), [FEATURES], WINDOW, _ROWS_A_SECOND)
