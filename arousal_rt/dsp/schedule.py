"""Where blocks, windows and updates fall among the samples."""

import math
from fractions import Fraction

from arousal_rt.core.errors import InputError

_FEWEST_BLOCKS = 16  # a second; artifacts are found block by block
_LONGEST_BLOCK = 64  # samples; a block's matrix grows with the square of this
_SUBDIVISIONS_TRIED = 20


class Schedule:
    """Samples are cut into blocks. A window and the hop between updates are each a whole number of them.

    Block lengths may differ by one sample, which keeps the update rate exact at any sampling rate.
    """

    def __init__(self, rate: float, window: float, update_rate: float) -> None:
        if update_rate > rate:
            raise InputError(
                f"The update rate of {update_rate:g} Hz is above the sampling rate of {rate:g} Hz. "
                "Choose a lower --update-rate."
            )
        most = math.floor(rate / update_rate)
        fewest = min(most, math.ceil(max(_FEWEST_BLOCKS, rate / _LONGEST_BLOCK) / update_rate))

        def misfit(hop: int) -> float:
            blocks = window * update_rate * hop
            return round(abs(blocks - round(blocks)) / blocks, 6)

        self.hop = min(range(fewest, min(most, fewest + _SUBDIVISIONS_TRIED) + 1), key=misfit)
        self.update_rate = update_rate
        self.block_rate = update_rate * self.hop
        self.frame = max(1, round(self.block_rate / _FEWEST_BLOCKS))
        """Blocks in about a sixteenth of a second. What is decided once a frame holds at any update rate."""
        self.window = max(1, round(window * self.block_rate))
        length = Fraction(rate / self.block_rate).limit_denominator(10**6)
        self._samples, self._blocks = length.as_integer_ratio()
        self.longest_block = math.ceil(length)
        self.window_samples = self.end(self.window)

    def end(self, blocks: int) -> int:
        """How many samples the first `blocks` blocks hold."""
        return (2 * blocks * self._samples + self._blocks) // (2 * self._blocks)

    def windows(self, blocks: int) -> int:
        """How many windows end within the first `blocks` blocks."""
        return max(0, (blocks - self.window) // self.hop + 1)

    def ends_window(self, blocks: int) -> bool:
        """Whether a window ends with the last of the first `blocks` blocks."""
        return blocks >= self.window and (blocks - self.window) % self.hop == 0
