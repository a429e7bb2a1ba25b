"""Taking mild muscle activity out of band power. It is too weak to refuse, yet would move the scores."""

import math

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.dsp.probes import GAMMA
from arousal_rt.dsp.windows import WindowPlan, Windows

_MUSCLE_ABOVE = 20.0  # Hz; its spectrum is taken as flat from here on, and as falling steeply below
_TENSE, _STILL_TENSE = 2.0, 1.5  # times the usual power at 30–45 Hz
_RAISED = 1.5  # times the same, on one channel after a blink or a movement
_JUDGING_EVERY = 0.5  # seconds, as are the next three
_SETTLING = 10.0
_ADAPTING_TIME = 60.0  # for the usual power to change by a factor of e
_GIVING_IN_TIME = 1800.0  # the same while the muscles are tense


class TensionCorrector:
    """Muscle shows as power at 30–45 Hz beyond each channel's running median.

    That excess is taken out of every band, in the proportions of a muscle's spectrum, while a quarter of the
    channels show it. So it is after a blink or a movement, which take muscles to make.
    """

    def __init__(self, plan: WindowPlan) -> None:
        self._plan = plan
        self._fewest = max(2, len(plan.info.channels) / 4)
        self._judge_every = max(1, round(_JUDGING_EVERY * plan.schedule.update_rate))
        self._proportions = np.empty(0)
        self.relearn()

    def relearn(self) -> None:
        """Forget each channel's usual power."""
        self._usual = np.full(len(self._plan.info.channels), np.nan)
        self._windows = 0
        self._tense = False

    def correct(self, windows: Windows) -> None:
        """Amend the next windows in place."""
        rows, usual, limits = [], [], []
        for row, corrected in enumerate(windows.corrected.tolist()):
            if self._windows % self._judge_every == 0:
                self._judge(np.where(windows.usable[row], windows.clean_power[row, GAMMA], np.nan))
            self._windows += 1
            if self._tense:
                windows.corrected[row] = 1.0
            if (self._tense or corrected) and self._age > _SETTLING:
                rows.append(row)
                usual.append(self._usual)
                limits.append([1.0 if self._tense else _RAISED])
        if rows:
            power = windows.clean_power[rows]
            gamma, level = power[:, GAMMA], np.array(usual)
            excess = np.where(gamma > np.array(limits) * level, gamma - level, 0)
            muscle = self._muscle_spectrum()[:, None] * excess[:, None]
            # No band holds a smaller share of brain activity than 30–45 Hz does.
            least = power * (1 - excess / (gamma + 1e-30))[:, None]
            windows.clean_power = windows.clean_power.copy()
            windows.clean_power[rows] = np.maximum(power - muscle, least)

    @property
    def _age(self) -> float:
        return self._windows / self._plan.schedule.update_rate

    def _judge(self, gamma: Floats) -> None:
        """From one window's (n_channels,) power, which is NaN on the channels that are bad."""
        usual = np.where(np.isnan(self._usual), gamma, self._usual)
        raised = gamma > (_STILL_TENSE if self._tense else _TENSE) * usual
        self._tense = self._age > _SETTLING and int(np.count_nonzero(raised)) >= self._fewest
        speed = 1 / _GIVING_IN_TIME if self._tense else max(2 / (self._age + 1), 1 / _ADAPTING_TIME)
        step = speed * self._judge_every / self._plan.schedule.update_rate
        self._usual = usual * np.where(
            gamma > usual, math.exp(step), np.where(gamma < usual, math.exp(-step), 1)
        )

    def _muscle_spectrum(self) -> Floats:
        """(n_filters,) the power of muscle in each row of the bank, over that at 30–45 Hz."""
        filters, rate = self._plan.filters, self._plan.info.rate
        if len(self._proportions) < len(filters):
            hertz = np.arange(0.25, rate / 2, 0.25)
            muscle = hertz**4 / (hertz**4 + _MUSCLE_ABOVE**4)
            delays = np.exp(-2j * np.pi * np.outer(np.arange(3), hertz) / rate)
            responses = [np.prod(sos[:, :3] @ delays / (sos[:, 3:] @ delays), axis=0) for sos in filters]
            power = np.abs(responses) ** 2 @ muscle
            self._proportions = power / power[GAMMA]
        return self._proportions
