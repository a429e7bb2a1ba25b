"""The earlier recording that yoked blocks replay."""

from dataclasses import dataclass

from arousal_rt.core.arrays import Floats


@dataclass(frozen=True, slots=True)
class Yoke:
    """What an earlier participant was given, as clean stretches (n, len(COLUMNS)) at our update rate."""

    name: str
    blocks: list[list[Floats]]
    """The stretches of each feedback block."""
    baseline: list[Floats]
    """Those of the baseline block, if there was one."""
