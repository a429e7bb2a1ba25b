"""Whether a window may be scored, and its quality, given the verdicts on its channels."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.montage import find_frontal_pair
from arousal_rt.core.score import FAULTS, NO_FRONTAL_PAIR
from arousal_rt.dsp.windows import WindowPlan, Windows

MOMENT = 5.0
"""Seconds for which the scores go on with one of the frontal pair."""

_CORRECTED_COST = 0.5  # the share of its quality that a window loses if all of it was corrected
# The filters remember a correction for a while after it has left the window, which counts as a small share.
_ECHO, _ECHO_TIME = 0.03, 3.5
_MOST_DISTORTION = 2.0  # the factor by which a past artifact may raise the power behind strict ratios
# A channel that has been bad for this share of so many seconds has poor contact, and is no sign of a clench.
_OFTEN, _HABIT_TIME = 0.25, 20.0
_LEFT, _RIGHT = [0, 2], [1, 3]  # in the frontal power
_MUSCLE = FAULTS.index("muscle")


@dataclass(slots=True)
class Verdicts:
    """One for each window of a batch."""

    reasons: list[str | None]
    """Why the window is invalid, if it is."""
    quality: list[float]
    frontal_power: Floats
    """(n_windows, 4) µV² of alpha left and right, then beta left and right, in the clean part."""


class Validity:
    """Judges the windows of one stream. It must see each of them once, in order.

    The models do without bad channels, unless those are half of all (a headset of four goes on with its
    frontal two). Muscle on a quarter of them is a clench, which also reaches the channels that look good.

    `strict` gives the rules that recordings of version 1 were made with. There a channel counts as bad while
    any artifact lasts, the ratios take the whole window, and they cannot do without either frontal channel.
    """

    def __init__(self, plan: WindowPlan, alpha_row: int, beta_row: int, strict: bool = False) -> None:
        self._strict = strict
        self._channels = plan.info.channels
        self._pair: tuple[int, ...] = find_frontal_pair(self._channels) or ()
        self._frontal = np.repeat([alpha_row, beta_row], 2), np.tile(self._pair, 2)
        self._often_bad = np.zeros(len(self._channels))  # the share of the recent time, pauses aside
        self._habit_step = min(1, 1 / (plan.schedule.update_rate * _HABIT_TIME))
        self._last_corrected = self._last_judged = -math.inf
        self._both_good = -math.inf, np.full(4, np.nan)  # when the pair last was, and its power then

    def judge(self, windows: Windows) -> Verdicts:
        """Quality is the clean share of the signal, with half of the weight on the worse frontal channel.

        It falls with the corrected share, and that of an invalid window is halved.
        """
        if self._pair:
            power = (windows.power if self._strict else windows.clean_power)[:, *self._frontal]
        else:
            power = np.full((len(windows.times), 4), np.nan)
        verdicts = Verdicts([], [], power)
        each = zip(windows.times, self._clean_shares(windows), windows.corrected.tolist(), strict=True)
        for row, (time, quality, corrected) in enumerate(each):
            if quality == 1 and self._pair:
                reason, self._both_good = None, (time, power[row])
            else:
                reason = self._reason(windows, row, power[row])
            if corrected:
                self._last_corrected = time
            elif time - self._last_corrected < _ECHO_TIME:
                corrected = _ECHO
            quality *= 1 - _CORRECTED_COST * corrected
            verdicts.reasons.append(reason)
            verdicts.quality.append(quality if reason in (None, NO_FRONTAL_PAIR) else quality / 2)
        return verdicts

    def _clean_shares(self, windows: Windows) -> list[float]:
        shares = windows.clean_share * windows.usable
        if not np.count_nonzero(shares < 1):
            return [1.0] * len(shares)
        means = shares.sum(axis=1) / len(self._channels)
        worse = shares[:, self._pair].min(axis=1) if self._pair else means
        return list(((means + worse) / 2).tolist())

    def _reason(self, windows: Windows, row: int, power: Floats) -> str | None:
        time, faults = windows.times[row], windows.faults[row].tolist()
        if self._strict and self._pair:
            return self._strict_refusal(faults, power, windows.clean_power[row][self._frontal])
        bad = ~windows.usable[row]
        self._often_bad *= math.exp(-abs(time - self._last_judged) / _HABIT_TIME)
        self._last_judged = time
        if not np.count_nonzero(bad):
            return self._frontal_refusal(time, faults, bad.tolist(), power)
        reason = self._clench(faults, (bad & (self._often_bad < _OFTEN)).tolist()) or self._too_many(
            faults, bad.tolist()
        )
        if not reason:
            self._often_bad += bad * self._habit_step
        frontal = self._frontal_refusal(time, faults, bad.tolist(), power)
        return reason or frontal

    def _clench(self, faults: list[int], bad: Sequence[int]) -> str | None:
        tense = list(compress(faults, bad)).count(_MUSCLE)
        return f"{tense} of {len(faults)} channels: muscle" if tense >= max(2, len(faults) / 4) else None

    def _too_many(self, faults: list[int], bad: Sequence[int]) -> str | None:
        count, causes = len(faults), list(compress(faults, bad))
        if 2 * len(causes) > count or 2 * len(causes) == count > 4:
            return f"{len(causes)} of {count} channels: {FAULTS[Counter(causes).most_common(1)[0][0]]}"
        return None

    def _frontal_refusal(self, time: float, faults: list[int], bad: list[bool], power: Floats) -> str | None:
        """For a moment, a bad side's `power` is filled in, at its last proportion to the good side's."""
        if not self._pair:
            return NO_FRONTAL_PAIR
        left, right = bad[self._pair[0]], bad[self._pair[1]]
        if not (left or right):
            self._both_good = time, power
            return None
        since, last = self._both_good
        if (left and right) or time - since > MOMENT:
            return self._naming(faults, bad)
        lost, kept = (_LEFT, _RIGHT) if left else (_RIGHT, _LEFT)
        power[lost] = power[kept] * last[lost] / last[kept]
        return None

    def _strict_refusal(self, faults: list[int], whole: Floats, clean: Floats) -> str | None:
        if (
            reason := self._naming(faults, faults)
            or self._clench(faults, faults)
            or self._too_many(faults, faults)
        ):
            return reason
        distorted = list(compress(self._pair * 2, whole > _MOST_DISTORTION * clean))
        return f"{self._channels[distorted[0]]}: artifact in the window" if distorted else None

    def _naming(self, faults: list[int], bad: Sequence[int]) -> str:
        return ", ".join(f"{self._channels[i]}: {FAULTS[faults[i]]}" for i in self._pair if bad[i])
