"""Headset profiles, and the one place where a source's labels, units and rate are settled."""

from arousal_rt.headsets.layout import Layout, needs_sample, resolve_layout
from arousal_rt.headsets.profiles import Profile, find_profiles, shipped_profiles
from arousal_rt.headsets.units import UnknownUnitError

__all__ = [
    "Layout",
    "Profile",
    "UnknownUnitError",
    "find_profiles",
    "needs_sample",
    "resolve_layout",
    "shipped_profiles",
]
