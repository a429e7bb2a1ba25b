"""Which of a source's columns are EEG and what they are called, by their labels, values and options."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.montage import electrode, has_electrodes
from arousal_rt.core.settings import InputSettings
from arousal_rt.headsets import values
from arousal_rt.headsets.labels import (
    channel_name,
    channel_names,
    eeg_columns,
    is_not_eeg,
    is_placeholder,
    listed,
    printable,
)
from arousal_rt.headsets.profiles import Profile
from arousal_rt.headsets.units import microvolts_per

_SKIP = ("", "-")
_SOME_RATE = 250.0  # to compare the sizes of columns, when the rate is still open

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Columns:
    """A source's columns. Every list of numbers here holds indices into `labels`."""

    labels: Sequence[str]
    names: list[str]
    """10-10 names where the labels give them, and `Ch1`, `Ch2` and so on for EEG without labels."""
    described: list[int]
    """Those that may be EEG, going by their description."""
    eeg: list[int]
    """Those of `described` whose values agree."""
    idle: list[int]
    """Those of `described` that seldom change: flags and the like, or else inputs that are switched off."""
    counting: list[int]
    """Counters and clocks, whatever they are called."""

    @classmethod
    def judged(
        cls,
        labels: Sequence[str],
        units: Sequence[str],
        types: Sequence[str],
        sample: Floats | None,
        rate: float | None,
    ) -> "Columns":
        """The columns with these descriptions, and with the values `sample` (n_samples, n_columns)."""
        names, described = channel_names(labels), eeg_columns(labels, types, units)
        eeg, idle, counting = described, list[int](), list[int]()
        if sample is not None:
            counting = [c for c, v in enumerate(sample.T) if values.is_counter(v) or values.is_clock(v)]
            signals = [c for c in described if c not in counting or electrode(names[c])]
            vouched = {c for c in signals if electrode(names[c]) or (names[c] and microvolts_per(units[c]))}
            vouched |= {
                c for c in signals if names[c] and is_placeholder(names[c]) and not sample[:, c].any()
            }
            eeg, idle = _by_values(signals, vouched, sample, rate or _SOME_RATE)
            eeg = eeg or signals or described
        unnamed = [column for column in eeg if not names[column]]
        names = [f"Ch{eeg.index(c) + 1}" if c in unnamed else name for c, name in enumerate(names)]
        return cls(labels, names, described, eeg, [c for c in idle if c not in eeg], counting)

    def eeg_names(self) -> list[str]:
        """The names of the EEG columns."""
        return [self.names[column] for column in self.eeg]

    def placed(self, profile: Profile | None, settings: InputSettings, source: str) -> dict[int, str]:
        """The EEG columns with their names, which are the profile's electrodes if the source names none."""
        own = dict(zip(self.eeg, self.eeg_names(), strict=True))
        if not profile or not profile.channels or has_electrodes(self.eeg_names()):
            return own
        numbered = all(map(is_placeholder, own.values()))
        if not settings.device and (profile.inputs or not numbered):  # the wires may be anywhere
            return own
        columns = self._exactly(len(profile.channels))
        if not columns and len(self.eeg) == len(profile.channels) + 1:
            columns = self.eeg[:-1]
            if not settings.channels and "muse" not in profile.models:  # whose fifth is its spare input
                log.warning(
                    "%s has one channel more than the %s profile, so its last is left out. "
                    "If another is the odd one, name them all with --channels, with - for that one.",
                    source,
                    profile.name,
                )
        if not columns and settings.device and not settings.channels:
            raise InputError(
                f"The {profile.name} profile has {len(profile.channels)} channels, but {source} has "
                f"{len(self.eeg)} without names. Choose another --device, or name them with --channels."
            )
        if columns and profile.inputs and not settings.channels:
            log.info(
                "Taking the usual wiring, %s. If yours differs, pass --channels.", listed(profile.channels)
            )
        return dict(zip(columns, profile.channels, strict=False)) or own

    def chosen(self, placed: Mapping[int, str], wanted: Sequence[str] | None, source: str) -> dict[int, str]:
        """The columns to use, each with its name. `wanted` picks some by name, or names all in order."""
        if not wanted:
            chosen = _only_eeg(placed)
        elif (picked := self._picked(placed, wanted)) is not None:
            _refuse_repeats(list(map(channel_name, wanted)), "--channels")
            chosen = picked
        else:
            chosen = _only_eeg(self._renamed(placed, wanted, source))
        if not chosen:
            others = listed([printable(label) or "(no name)" for label in self.labels])
            raise InputError(
                f"{source} has no EEG channel among {others}. If it has, name all its "
                "columns in order with --channels, with - for one to leave out."
            )
        _refuse_repeats(list(chosen.values()), source)
        return chosen

    def warn_of_counters(self, chosen: Mapping[int, str], source: str) -> None:
        """Say so if a column that is called an electrode holds a counter or a clock."""
        wrong = [name for column, name in chosen.items() if column in self.counting and not is_not_eeg(name)]
        if wrong and len(wrong) < len(chosen):
            log.warning(
                "In %s, %s holds a counter or a clock and not EEG, so the names may be shifted. "
                "Name all %d columns in order with --channels, with - for that one.",
                source,
                listed(wrong),
                len(self.labels),
            )

    def _exactly(self, count: int) -> list[int]:
        """The EEG columns, made up to `count` with idle neighbours. Empty unless just one way does it."""
        if count <= len(self.eeg):
            return self.eeg if count == len(self.eeg) else []
        inputs = sorted([*self.eeg, *self.idle])
        runs = (inputs[start : start + count] for start in range(len(inputs) - count + 1))
        covering = [run for run in runs if set(self.eeg) <= set(run)]
        return covering[0] if len(covering) == 1 else []

    def _picked(self, placed: Mapping[int, str], wanted: Sequence[str]) -> dict[int, str] | None:
        """None unless the source has every one of the `wanted` names."""
        names = [placed.get(column, name) for column, name in enumerate(self.names)]
        columns = [self._find(names, label) for label in wanted]
        return None if None in columns else {c: names[c] for c in columns if c is not None}

    def _find(self, names: Sequence[str], label: str) -> int | None:
        spellings = {printable(label).casefold(), channel_name(label).casefold()} - set(_SKIP)
        order = [*self.eeg, *range(len(names))]
        by_name = (column for column in order if names[column].casefold() in spellings)
        by_label = (column for column in order if self.labels[column].casefold() in spellings)
        return next(by_name, next(by_label, None))

    def _renamed(self, placed: Mapping[int, str], wanted: Sequence[str], source: str) -> dict[int, str]:
        """The names go to the narrowest set of columns that has their number."""
        given = list(map(channel_name, wanted))
        sensors = [column for column, label in enumerate(self.labels) if not is_not_eeg(label)]
        sets = (self.eeg, self.described, range(len(self.labels)), sensors, self._exactly(len(given)))
        columns = next((columns for columns in sets if len(columns) == len(given)), None)
        if columns is None and given[len(self.eeg) :] and set(given[len(self.eeg) :]) <= set(_SKIP):
            columns = self.eeg if self.eeg == sensors[: len(self.eeg)] else None
        if columns is None:
            names = [placed.get(column, name) for column, name in enumerate(self.names)]
            absent = [printable(label) for label in wanted if self._find(names, label) is None]
            raise InputError(
                f"{source} has no channel {listed(absent)}. Its {len(self.eeg)} EEG channels are "
                f"{listed([names[column] for column in self.eeg])}. Give --channels some of these, or "
                f"{len(self.eeg)} names for all of them in order, with - for one to leave out."
            )
        if not all(map(is_placeholder, self.eeg_names())):
            log.info("Renaming %s to %s.", listed([self.names[c] for c in columns]), listed(given))
        return dict(zip(columns, given, strict=False))


def _by_values(
    signals: list[int], vouched: set[int], sample: Floats, rate: float
) -> tuple[list[int], list[int]]:
    """The EEG and the idle columns among `signals`. A dead input between two live ones keeps its place."""
    if set(signals) <= vouched:
        return signals, []
    idle = [column for column in signals if column not in vouched and values.is_state(sample[:, column])]
    moving = [column for column in signals if column not in idle]
    motion = values.are_motion(sample[:, moving], rate)
    live = [c for c, is_motion in zip(moving, motion, strict=True) if c in vouched or not is_motion]
    dead = [c for c in idle if live and live[0] < c < live[-1] and len(set(sample[:, c].tolist())) == 1]
    return sorted(live + dead), idle


def _only_eeg(names: Mapping[int, str]) -> dict[int, str]:
    return {column: name for column, name in names.items() if name not in _SKIP and not is_not_eeg(name)}


def _refuse_repeats(names: list[str], source: str) -> None:
    repeated, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{source} has the channel {repeated} {count} times. Give each its own name with --channels, "
            "with - for one to leave out."
        )
