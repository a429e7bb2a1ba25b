"""From what a source says about its columns to µV, a rate and 10-10 names."""

import logging
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from arousal_rt.core.arrays import Floats, Ints
from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings
from arousal_rt.core.stream import StreamInfo
from arousal_rt.headsets.labels import (
    channel_name,
    eeg_columns,
    is_not_eeg,
    is_placeholder,
    listed,
    printable,
)
from arousal_rt.headsets.limits import check_limits
from arousal_rt.headsets.profiles import (
    Profile,
    find_profiles,
    profile_from_hints,
    profile_from_montage,
    shipped_profiles,
)
from arousal_rt.headsets.units import UnknownUnitError, microvolts_per, plausible_unit

_SKIP = ("", "-")

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Layout:
    """How a source's columns become the channels of `info`."""

    info: StreamInfo
    picks: Ints
    """(n_channels,) the source's column for each channel."""
    scale: Floats
    """(n_channels,) µV per unit of the source."""
    labels: tuple[str, ...]
    """The source's own name for each channel, which differs from `info.channels` after renaming."""
    profile: Profile | None

    def microvolts(self, values: NDArray[Any]) -> Floats:
        """The source's rows (n_samples, n_columns) as (n_samples, n_channels) in µV."""
        scaled: Floats = values.take(self.picks, axis=1) * self.scale
        return scaled

    def contact(self, labels: Sequence[str], values: NDArray[Any]) -> Floats:
        """The headset's contact values (..., len(labels)) as (..., n_channels) from 0 to 1, NaN if absent."""
        columns = {channel_name(label): column for column, label in enumerate(labels)}
        pairs = zip(self.labels, self.info.channels, strict=True)
        names = [name if is_placeholder(label) and label not in columns else label for label, name in pairs]
        order = np.array([columns.get(name, -1) for name in names])
        best = self.profile.best_contact if self.profile else 1.0
        return np.where(order >= 0, np.clip(values.take(order, axis=-1) / best, 0, 1), np.nan)


def resolve_layout(
    labels: Sequence[str],
    units: Sequence[str],
    rate: float | None,
    hints: Sequence[str],
    settings: InputSettings,
    *,
    name: str,
    types: Sequence[str] = (),
    sample: Floats | None = None,
) -> Layout:
    """Settle which columns are EEG, what they are called, their unit and their rate.

    `labels` has one entry per column, empty if unknown; so have `units` and `types`, unless they are empty.
    `hints` is text that may name the headset: a stream's name and id, a manufacturer, a board.
    `sample` (n_samples, n_columns) lets values of the size of EEG in µV do without a stated unit.
    The user's `settings` win over the source, and the source over its headset's profile.
    """
    columns = eeg_columns(labels, types)
    names = [channel_name(label) for label in labels]
    for number, column in enumerate(columns, 1):
        names[column] = names[column] or f"Ch{number}"
    eeg = [names[column] for column in columns]
    known = _known_headset(settings.device, hints, eeg)
    placed = _placed(names, columns, known, settings, name)
    chosen = _chosen(placed, columns, settings.channels, name)
    _check_channels(list(chosen.values()), name)
    rate = _rate(settings.rate or rate, known, name)
    check_limits(len(chosen), rate, name)
    picks = np.array(list(chosen), dtype=np.int64)
    stated = [units[column] if units else "" for column in chosen]
    scale = _scale(stated, settings.unit, known, None if sample is None else sample[:, picks], name)
    profile = known or profile_from_montage(eeg)
    info = StreamInfo(
        channels=tuple(chosen.values()),
        rate=rate,
        device=profile.name if profile else None,
        rail=known.rail if known else None,  # a montage alone does not show that the values are still raw
        name=printable(name),
    )
    return Layout(info, picks, scale, tuple(names[column] for column in chosen), profile)


def _known_headset(device: str | None, hints: Sequence[str], eeg: list[str]) -> Profile | None:
    if device is None:
        return profile_from_hints(hints, eeg)
    profiles = find_profiles(device)
    return next((profile for profile in profiles if profile.fits(eeg)), profiles[-1])


def _placed(
    names: list[str], columns: list[int], profile: Profile | None, settings: InputSettings, name: str
) -> list[str]:
    """`names`, with the profile's electrodes in the place of `Ch1`, `Ch2` and so on."""
    if not profile or not profile.channels or not all(is_placeholder(names[c]) for c in columns):
        return names
    if profile.inputs and not settings.device:  # the wires may be anywhere
        return names
    if len(columns) - len(profile.channels) not in (0, 1):
        if settings.device and not settings.channels:
            raise InputError(
                f"The {profile.name} profile has {len(profile.channels)} channels, but {name} has "
                f"{len(columns)} without names. Choose another --device, or name them with --channels."
            )
        return names
    if profile.inputs and not settings.channels:
        log.info("Taking the usual wiring, %s. If yours differs, pass --channels.", listed(profile.channels))
    places = dict(zip(columns, (*profile.channels, "AUX"), strict=False))
    return [places.get(column, label) for column, label in enumerate(names)]


def _chosen(names: list[str], columns: list[int], wanted: Sequence[str] | None, name: str) -> dict[int, str]:
    """The columns to use, each with its name."""
    if not wanted:
        return {c: names[c] for c in columns if names[c] not in _SKIP and not is_not_eeg(names[c])}
    given = [channel_name(label) for label in wanted]
    present = {names[c].casefold(): c for c in reversed([*columns, *range(len(names))]) if names[c]}
    absent = [label for label in given if label.casefold() not in present]
    if not absent:
        _check_channels(given, "--channels")
        return {present[label.casefold()]: names[present[label.casefold()]] for label in given}
    for targets in (columns, range(len(names))):
        if len(targets) == len(given):
            pairs = dict(zip(targets, given, strict=True))
            if not all(is_placeholder(names[column]) for column in columns):
                log.info("Renaming %s to %s.", listed([names[c] for c in pairs]), listed(given))
            return {c: label for c, label in pairs.items() if label not in _SKIP and not is_not_eeg(label)}
    raise InputError(
        f"{name} has no channel {listed(absent)}. Its {len(columns)} EEG channels are "
        f"{listed([names[column] for column in columns])}. Give --channels some of these, or "
        f"{len(columns)} names for all of them in order, with - for one to leave out."
    )


def _check_channels(names: list[str], name: str) -> None:
    if not names:
        raise InputError(f"{name} has no EEG channel. If it has, name its columns with --channels.")
    repeated, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{name} has the channel {repeated} {count} times. Give each its own name with --channels, "
            "with - for one to leave out."
        )


def _scale(
    stated: list[str], given: str | None, profile: Profile | None, sample: Floats | None, name: str
) -> Floats:
    if given is not None:
        if (factor := microvolts_per(given)) is None:
            raise InputError(f"{given!r} is not a unit of voltage. Pass --unit V, mV, uV or nV.")
        return np.full(len(stated), factor)
    likely = None if sample is None else plausible_unit(sample, {p.offset for p in shipped_profiles()})
    factors = [microvolts_per(unit) for unit in stated]
    found = {factor for factor in factors if factor}
    if not found and profile and profile.unit:
        found = {microvolts_per(profile.unit) or 1.0}
    if all(factors) or len(found) == 1:
        # A signal can be far noisier or quieter than usual, but not by a factor of a million.
        if likely and all(abs(math.log10(f / (microvolts_per(likely) or 1))) > 5 for f in found):
            log.warning(
                "The values in %s have the size of EEG in %s. If so, pass --unit %s.", name, likely, likely
            )
        return np.array([factor or min(found) for factor in factors])
    if likely != "uV":
        size = f"Its values have the size of EEG in {likely}. " if likely else ""
        raise UnknownUnitError(
            f"{name} does not state the unit of its values. {size}"
            f"Pass --unit with V, mV, uV or nV, for example --unit {likely or 'uV'}."
        )
    log.info("%s states no unit. Reading it as uV, which its size fits; pass --unit if that is wrong.", name)
    return np.ones(len(stated))


def _rate(rate: float | None, profile: Profile | None, name: str) -> float:
    usual = profile.rates if profile else ()
    if not rate and len(usual) != 1:
        raise InputError(
            f"{name} has no time column and states no sampling rate, so its rate is unknown. "
            f"Pass --rate, for example --rate {usual[0] if usual else 128:g}."
        )
    return float(rate or usual[0])
