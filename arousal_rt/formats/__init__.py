"""Reading and writing recordings, one module per format."""

from arousal_rt.formats.open import open_recording
from arousal_rt.formats.writers import write_recording

__all__ = ["open_recording", "write_recording"]
