"""The protocol file: what is trained, what earns reward, and the blocks of a session."""

from arousal_rt.session.protocol.blocks import CONDITIONS, MIN_MEASURING, SHAMS, Block, Condition, Kind
from arousal_rt.session.protocol.file import PRESETS, VERSION, Protocol, load_protocol, preset_names
from arousal_rt.session.protocol.rules import Feedback, Inhibit, Reward, Signal, Sound, Target, Visual

__all__ = [
    "CONDITIONS", "MIN_MEASURING", "PRESETS", "SHAMS", "VERSION", "WITHHELD", "Block",
    "Condition", "Feedback", "Inhibit", "Kind", "Protocol", "Reward", "Signal", "Sound", "Target", "Visual",
    "load_protocol", "preset_names",
]  # fmt: skip

WITHHELD = "withheld"
"""The reason of a score that is good, but must not be seen."""
