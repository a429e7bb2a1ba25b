"""Finding the recordings in folders."""

from collections.abc import Iterable
from pathlib import Path

from arousal_rt.core.errors import InputError
from arousal_rt.core.outputs import holds_recording
from arousal_rt.formats.open import recording_files

_FOLDER_FORMATS = (".mff", ".ds", ".mefd")


def recordings_in(places: Iterable[Path]) -> list[Path]:
    """The files that are named, and the recordings in the folders, each once."""
    return list(dict.fromkeys(file for place in places for file in _recordings(place)))


def expanded(place: Path, suffix: str = "") -> list[Path] | None:
    """What a folder holds with this suffix, or what a pattern matches. None if `place` is neither."""
    if place.is_dir():
        return sorted(place.glob(f"[!.]*{suffix}"))
    if "*" in place.name and not place.exists():  # Windows shells leave patterns to the program
        return sorted(place.parent.glob(place.name.replace("**", "*")))
    return None


def _recordings(place: Path) -> list[Path]:
    is_recording = place.is_dir() and place.suffix.lower() in _FOLDER_FORMATS
    if is_recording or (found := expanded(place)) is None:
        return [place]
    found = [
        path
        for path in found
        if (holds_recording(path) if path.is_file() else path.suffix.lower() in _FOLDER_FORMATS)
    ]
    parts = {part for path in found for part in recording_files(path) if part != path}
    if not (recordings := [path for path in found if path not in parts]):
        raise InputError(f"There is no recording in {place}. Check the path, or name the files themselves.")
    return recordings
