"""`arousal_rt.read`: a recording in Python."""

from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from arousal_rt.api.options import INPUT, checked
from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import input_settings_from
from arousal_rt.core.stream import Marker
from arousal_rt.formats import open_recording, to_raw

if TYPE_CHECKING:
    import mne


def read(path: str | PathLike[str], **options: Any) -> "Recording":
    """Open a recording in any format that the commands read.

    Parameters
    ----------
    path
        The file.
    **options
        The input options of `arousal-rt convert`, for what a file gets wrong or leaves out: `device`,
        `channels`, `unit`, `rate` (Hz) and `stream`. Also those of the auxiliary streams, such as `extra`.

    Returns
    -------
    Recording
        The EEG in µV under 10-10 names, with its markers.

    Raises
    ------
    InputError
        If the file is missing, damaged or ambiguous, or an option is wrong. The message names the remedy.
    """
    if not isinstance(path, str | PathLike):
        raise InputError(f"A {type(path).__name__} is not a path. Give the name of a recording's file.")
    return Recording(Path(path), checked(options, INPUT))


class Recording:
    """EEG from a file, as `read` returns it. The samples are loaded when they are first asked for.

    Attributes
    ----------
    path : Path
        The file.
    channels : tuple of str
        10-10 names where they are known, otherwise the file's own labels.
    rate : float
        Samples per second.
    markers : tuple of Marker
        The file's events, on the clock of `times`.
    """

    def __init__(self, path: Path, options: dict[str, Any]) -> None:
        self._options = options
        self._opened = open_recording(path, input_settings_from(options))
        self.path = path.resolve()
        self.channels: tuple[str, ...] = self._opened.info.channels
        self.rate: float = self._opened.info.rate
        self.markers: tuple[Marker, ...] = self._opened.markers

    @property
    def samples(self) -> Floats:
        """(n_samples, n_channels) in µV, with NaN for a lost value. It is read-only."""
        return self._loaded[1]

    @property
    def times(self) -> Floats:
        """(n_samples,) seconds from the first sample. A gap in the recording shows as a jump."""
        return self._loaded[0]

    def to_mne(self) -> "mne.io.RawArray":
        """The recording for MNE-Python.

        Returns
        -------
        mne.io.RawArray
            (n_channels, n_samples) in volts. Markers are annotations, and a gap is filled and marked as bad.
        """
        return to_raw(self._opened)

    @cached_property
    def _loaded(self) -> tuple[Floats, Floats]:
        times, samples = self._opened.load()
        times.flags.writeable = samples.flags.writeable = False
        return times, samples

    def __repr__(self) -> str:
        return (
            f"<Recording {self.path.name}: {len(self.channels)} channels at {self.rate:g} Hz, "
            f"{self._opened.n_samples / self.rate:.1f} s, {len(self.markers)} markers>"
        )
