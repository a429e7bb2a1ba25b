"""Reading and writing recordings."""

from arousal_rt.formats.mne.raw import to_raw
from arousal_rt.formats.open import from_raw, open_recording
from arousal_rt.formats.writers import write_recording

__all__ = ["from_raw", "open_recording", "to_raw", "write_recording"]
