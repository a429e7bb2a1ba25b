"""A headset as data: reading profiles, and choosing the one that fits a source."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Literal

from pydantic import Field, PositiveFloat, field_validator

from arousal_rt.core.documents import Strict, check_version, read_toml, validate
from arousal_rt.core.errors import InputError
from arousal_rt.core.files import shipped
from arousal_rt.core.montage import has_electrodes
from arousal_rt.headsets.labels import channel_name, printable
from arousal_rt.headsets.units import microvolts_per

VERSION = 1


class Profile(Strict):
    """What is known about a headset without asking it."""

    version: Literal[1] = 1
    name: str
    """The file's name without `.toml`, unless the file gives another."""
    title: str = ""
    vendor: tuple[str, ...] = ()
    """Words that mark a stream or file as coming from this vendor."""
    models: tuple[str, ...] = ()
    """Words that mark it as coming from this very headset."""
    channels: tuple[str, ...] = ()
    """Electrodes in the order in which they are sent."""
    inputs: int | None = Field(default=None, gt=0)
    """How many electrodes the user can place freely. `channels` is then only the usual wiring."""
    rates: tuple[PositiveFloat, ...] = ()
    unit: str | None = None
    offset: float = 0.0
    """The level in µV that the signal rides on."""
    rail: PositiveFloat | None = None
    """The magnitude in µV at which the amplifier saturates."""
    best_contact: PositiveFloat = 1.0
    """The value with which the headset reports a good contact; 0 is none."""

    @field_validator("channels")
    @classmethod
    def _name_electrodes(cls, labels: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(map(channel_name, labels))

    @field_validator("unit")
    @classmethod
    def _check_unit(cls, unit: str | None) -> str | None:
        if unit is not None and microvolts_per(unit) is None:
            raise ValueError("write V, mV, uV or nV")
        return unit

    def fits(self, names: Sequence[str]) -> bool:
        """Whether this headset could have sent EEG channels with these names."""
        if self.inputs:
            return len(names) <= self.inputs
        if not has_electrodes(names):
            return len(names) - len(self.channels) in (0, 1)  # a Muse adds its auxiliary input
        return set(names) <= set(self.channels)


def load_profile(path: Path) -> Profile:
    """The profile in a TOML file."""
    data = read_toml(path)
    check_version(data, VERSION, str(path))
    return validate(Profile, {"name": printable(path.stem), **data}, str(path))


@cache
def shipped_profiles() -> tuple[Profile, ...]:
    """The profiles that come with arousal-rt, those with the fewest electrodes first."""
    profiles = map(load_profile, shipped("devices").glob("*.toml"))
    return tuple(
        sorted(profiles, key=lambda profile: (profile.inputs or len(profile.channels), profile.name))
    )


def find_profiles(device: str) -> list[Profile]:
    """What `--device` stands for: a user's file, a shipped profile, or all the profiles of a vendor."""
    if device.lower().endswith(".toml"):
        return [load_profile(Path(device))]
    word = _squeezed(device)
    word = next((word.removeprefix(v) for v in ("emotiv", "openbci") if word.startswith(v)), "") or word
    found = [profile for profile in shipped_profiles() if word == _squeezed(profile.name)]
    found = found or [p for p in shipped_profiles() if word in (*p.models, *p.vendor)]
    if not found:
        known = ", ".join(sorted(profile.name for profile in shipped_profiles()))
        raise InputError(
            f"There is no headset profile called {device!r}. Pass --device with one of {known}, "
            "or with the path of your own .toml file."
        )
    return found


def profile_from_hints(hints: Sequence[str], names: Sequence[str]) -> Profile | None:
    """The headset that a source's description speaks of, among those that fit its channels."""
    text = " ".join(hints)
    words = re.findall("[a-z]+", f"{re.sub('(?<=[a-z])(?=[A-Z])', ' ', text)} {text}".lower())
    fitting = [profile for profile in shipped_profiles() if profile.fits(names)]
    # A name narrows down as it goes on, as in "Cyton Daisy", so its last word counts most.
    by_model = [profile for word in reversed(words) for profile in fitting if word in profile.models]
    by_vendor = [profile for profile in fitting if set(words).intersection(profile.vendor)]
    return next(iter(by_model + by_vendor), None)


def profile_from_montage(names: Sequence[str]) -> Profile | None:
    """The headset whose fixed electrodes are exactly these."""
    return next((p for p in shipped_profiles() if not p.inputs and set(p.channels) == set(names)), None)


def _squeezed(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name.lower())
