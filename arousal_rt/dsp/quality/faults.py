"""Each channel's fault in a window, from the counts of what was found in its blocks."""

import numpy as np

from arousal_rt.core.arrays import Bools, Floats, Ints
from arousal_rt.core.score import FAULTS
from arousal_rt.dsp.quality import detector as quality

_ALIAS_SHARE = 0.6  # of beta power
_MOST_SPOILED = 0.5  # of a window
_MOST_BRIDGED = 0.25
_MOST_FLAT = 0.1
_CERTAIN = 1e30  # a weight that settles a test whatever else is in it
_FIRST_PASSING = FAULTS.index("jump")  # from here on, a fault ends with its artifact

# There is a test for each fault, and two more: whether most of the window is spoiled, and whether its end is.
_RUINED, _ONGOING = len(FAULTS), len(FAULTS) + 1
_N_TESTS = len(FAULTS) + 2


def _outcomes() -> tuple[Ints, Bools]:
    """The fault, and whether the clean part is usable, for each set of failed tests as a binary number.

    An ongoing artifact is a fault, though the rest of the window may still be usable.
    """
    failed = np.arange(2**_N_TESTS)[:, None] >> np.arange(_N_TESTS) & 1 > 0
    faults, ruined = failed[:, :_RUINED].argmax(axis=1), failed[:, _RUINED]
    passing = faults >= _FIRST_PASSING
    return faults * (ruined | failed[:, _ONGOING] | ~passing), (faults == 0) | (passing & ~ruined)


class FaultClassifier:
    """Every test is linear in a window's sums, so one product runs them all."""

    def __init__(self, blocks: int, n_probes: int, n_rows: int, n_channels: int) -> None:
        """A window's rows begin with the probes' energies. They end with the counts of findings, and then
        whether its newest block is spoiled."""
        self._weights = np.zeros((_N_TESTS, n_rows))
        self._limits = np.zeros((1, _N_TESTS, n_channels))
        for test, finding, weight, limit in (
            (FAULTS.index("missing"), quality.MISSING, _CERTAIN, 0),
            (FAULTS.index("missing"), quality.BRIDGED, 1, _MOST_BRIDGED),
            (FAULTS.index("railed"), quality.RAILED, 1, 0),
            (FAULTS.index("flat"), quality.FLAT, 1, _MOST_FLAT),
            (FAULTS.index("contact"), quality.CONTACT, 1, 0),
            (FAULTS.index("mains"), quality.HUM, _CERTAIN, 0),
            (FAULTS.index("jump"), quality.STEPS, 1, 0),
            (FAULTS.index("muscle"), quality.GAMMA, 1, 0),
            (FAULTS.index("amplitude"), quality.SPOILED, 1, 0),
            (_RUINED, quality.SPOILED, 1, _MOST_SPOILED),
        ):
            self._weights[test, finding - quality.N_FINDINGS - 1] = weight
            self._limits[:, test] = limit * blocks
        self._weights[_ONGOING, -1] = 1
        self._weights[FAULTS.index("mains"), quality.BETA : n_probes] = 1
        self._weights[FAULTS.index("mains"), quality.BETA] = -_ALIAS_SHARE
        self._bits = 2 ** np.arange(_N_TESTS)
        self._faults, self._usable = _outcomes()
        self._last: tuple[bytes, Ints, Bools] = (b"", self._faults, self._usable)

    def verdict(self, sums: Floats) -> tuple[Ints, Bools]:
        """From (n_windows, n_rows, n_channels): each channel's fault, and whether its clean part is usable.

        While they stay the same, the same arrays come back, so they must not be changed.
        """
        failed = self._weights @ sums > self._limits
        if (key := failed.tobytes()) != self._last[0]:
            outcomes = self._bits @ failed
            self._last = key, self._faults[outcomes], self._usable[outcomes]
        return self._last[1:]
