"""The samples of each window, for features that need more than band power."""

from collections.abc import Callable, Sequence

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.dsp.ring import Ring
from arousal_rt.dsp.windows import Blocks, WindowPlan


class WindowSamples:
    """A tap that can give any window which ends in the newest batch of blocks.

    `take` makes the samples of a batch, as (n_samples, *shape).
    """

    def __init__(self, plan: WindowPlan, shape: tuple[int, ...], take: Callable[[Blocks], Floats]) -> None:
        self._take = take
        self._before = Ring(plan.schedule.window_samples, shape)
        self._newest, self._ends = np.empty((0, *shape)), np.empty(0, dtype=np.int64)
        plan.add_tap(self)

    @classmethod
    def of_bands(cls, plan: WindowPlan, rows: Sequence[int]) -> "WindowSamples":
        """Keeps (n_samples, n_bands, n_channels) from these rows of the filter bank."""
        shape = (len(rows), len(plan.info.channels))
        return cls(plan, shape, lambda blocks: blocks.filtered[list(rows)].swapaxes(0, 1))

    def push(self, blocks: Blocks) -> None:
        self._before.push(self._newest)
        self._newest, self._ends = self._take(blocks), blocks.lengths.cumsum()

    def restart(self) -> None:
        pass

    def window(self, block: int) -> Floats:
        """The window that ends with this one of `Windows.last_blocks`, oldest sample first."""
        before, end = self._before.view(), self._ends[block]
        parts = [before[end:], self._newest[max(end - len(before), 0) : end]]
        return np.concatenate(parts, out=np.empty(before.shape))  # one layout, so sums round alike
