"""From what a source says about its columns to µV, a rate and 10-10 names."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from arousal_rt.core.arrays import Floats, Ints
from arousal_rt.core.errors import InputError
from arousal_rt.core.montage import has_electrodes
from arousal_rt.core.settings import InputSettings
from arousal_rt.core.stream import StreamInfo
from arousal_rt.headsets.columns import Columns
from arousal_rt.headsets.labels import (
    channel_name,
    channel_names,
    eeg_columns,
    is_placeholder,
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

    def check_scale(self, values: NDArray[Any]) -> None:
        """Warn if the source's rows (n_samples, n_columns) have the size of EEG in another unit."""
        scale = float(self.scale[0])
        alike = values[:, self.picks[self.scale == scale]].astype(np.float64)
        likely = _plausible_unit(alike, self.info.rate, scale)
        if likely is None or (factor := microvolts_per(likely) or scale) == scale:
            return
        if (
            self.info.rail
            and (scale, likely) == (1, "nV")
            and np.nanmax(np.abs(alike)) < 1.1 * self.info.rail
        ):
            return  # loose electrodes swing this widely
        log.warning(
            "The values in %s are about %s times too %s for EEG, and have the size of EEG in %s. "
            "If that is their unit, pass --unit %s.",
            self.info.name,
            f"{max(scale / factor, factor / scale):,.0f}",
            "large" if scale > factor else "small",
            likely,
            likely,
        )

    def contact(self, labels: Sequence[str], values: NDArray[Any]) -> Floats:
        """The headset's contact values (..., len(labels)) as (..., n_channels) from 0 to 1, NaN if absent."""
        columns = {channel_name(label): column for column, label in enumerate(labels)}
        pairs = zip(self.labels, self.info.channels, strict=True)
        names = [name if is_placeholder(label) and label not in columns else label for label, name in pairs]
        order = np.array([columns.get(name, -1) for name in names])
        best = self.profile.best_contact if self.profile else 1.0
        return np.where(order >= 0, np.clip(values.take(order, axis=-1) / best, 0, 1), np.nan)


def needs_sample(labels: Sequence[str], units: Sequence[str]) -> bool:
    """Whether the description of a source leaves open what only its values can settle."""
    columns = eeg_columns(labels)
    has_unit = any(microvolts_per(units[column]) for column in columns if column < len(units))
    return not has_unit or not has_electrodes([channel_names(labels)[column] for column in columns])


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
    n_columns: int | None = None,
) -> Layout:
    """Settle which columns are EEG, what they are called, their unit and their rate.

    `labels`, `units` and `types` describe the columns as far as they go, with "" for what is unknown.
    `n_columns` is the source's width, if there are not that many labels.
    `hints` is text that may name the headset: a stream's name and id, a manufacturer, a board.
    `sample` (n_samples, n_columns), a second or more, lets the values speak too: it shows counters, clocks
    and other sensors, stands in for a missing unit, and checks a stated one.
    The user's `settings` win over the source, and the source over its headset's profile.
    """
    width = len(labels) if n_columns is None else n_columns
    if any(labels) and len(labels) != width:
        log.info("%s has %d columns, but describes %d.", name, width, len(labels))
    labels, units, types = ([*given, *[""] * width][:width] for given in (labels, units, types))
    columns = Columns.judged(labels, units, types, sample, settings.rate or rate)
    eeg = columns.eeg_names()
    known = _known_headset(settings.device, hints, eeg)
    names = columns.placed(known, settings, name)
    chosen = columns.chosen(names, settings.channels, name)
    rate = _rate(settings.rate or rate, known, name)
    check_limits(len(chosen), rate, name)
    picks = np.array(list(chosen), dtype=np.int64)
    stated = _stated_scale([units[column] for column in chosen], settings.unit, known)
    if stated is None:
        _require_microvolts(None if sample is None else sample[:, picks], rate, name)
    profile = known or profile_from_montage(eeg)
    info = StreamInfo(
        channels=tuple(chosen.values()),
        rate=rate,
        device=profile.name if profile else None,
        rail=known.rail if known else None,  # a montage alone does not show that the values are still raw
        name=printable(name),
    )
    scale = np.ones(len(picks)) if stated is None else stated
    layout = Layout(info, picks, scale, tuple(columns.names[column] for column in chosen), profile)
    if sample is not None:
        layout.check_scale(sample)
        columns.warn_of_counters(chosen, name)
    return layout


def _known_headset(device: str | None, hints: Sequence[str], eeg: list[str]) -> Profile | None:
    if device is None:
        return profile_from_hints(hints, eeg)
    profiles = find_profiles(device)
    return next((profile for profile in profiles if profile.fits(eeg)), profiles[-1])


def _stated_scale(units: list[str], given: str | None, profile: Profile | None) -> Floats | None:
    """µV per unit (n_channels,) by the user's word, the source's or the profile's. None if all are silent."""
    if given is not None:
        if (factor := microvolts_per(given)) is None:
            raise InputError(f"{given!r} is not a unit of voltage. Pass --unit V, mV, uV or nV.")
        return np.full(len(units), factor)
    factors = [microvolts_per(unit) for unit in units]
    found = {factor for factor in factors if factor}
    if not found and profile and profile.unit:
        found = {microvolts_per(profile.unit) or 1.0}
    return np.array([factor or min(found) for factor in factors]) if all(factors) or len(found) == 1 else None


def _require_microvolts(sample: Floats | None, rate: float, name: str) -> None:
    likely = None if sample is None else _plausible_unit(sample, rate, 1.0)
    if likely != "uV":
        size = f"Its values have the size of EEG in {likely}. " if likely else ""
        raise UnknownUnitError(
            f"{name} does not state the unit of its values. {size}"
            f"Pass --unit with V, mV, uV or nV, for example --unit {likely or 'uV'}."
        )
    log.info("%s states no unit. Reading it as uV, which its size fits; pass --unit if that is wrong.", name)


def _plausible_unit(sample: Floats, rate: float, stated: float) -> str | None:
    return plausible_unit(sample, rate, stated, {profile.offset for profile in shipped_profiles()})


def _rate(rate: float | None, profile: Profile | None, name: str) -> float:
    usual = profile.rates if profile else ()
    if not rate and len(usual) != 1:
        raise InputError(
            f"{name} has no time column and states no sampling rate, so its rate is unknown. "
            f"Pass --rate, for example --rate {usual[0] if usual else 128:g}."
        )
    return float(rate or usual[0])
