"""Whether a window may be scored, and its quality, given the verdicts on its channels."""

from collections import Counter

from arousal_rt.core.montage import frontal_pair
from arousal_rt.core.score import FAULTS
from arousal_rt.dsp.windows import WindowPlan, Windows

_MOST_DISTORTION = 2.0  # the factor by which a past artifact may raise the power behind the ratios
_MUSCLE = FAULTS.index("muscle")

Verdict = tuple[str | None, float, list[float]]
"""Why the window is invalid, if it is; its quality; and µV² of alpha left and right, then beta."""


class Validity:
    """The ratios need the frontal pair, and take the whole window, artifacts included.

    The models do without other bad channels, unless those are half of all (a headset of four goes on with its
    frontal two). Muscle on a quarter of them is a clench, which also reaches the channels that look good.
    """

    def __init__(self, plan: WindowPlan, alpha_row: int, beta_row: int) -> None:
        self._channels = plan.info.channels
        self._pair = frontal_pair(self._channels)
        self._frontal = [(row, channel) for row in (alpha_row, beta_row) for channel in self._pair]

    def check(self, windows: Windows) -> list[Verdict]:
        """Quality is the clean share of the signal, with half of the weight on the worse frontal channel.

        That of an invalid window is halved.
        """
        left, right = self._pair
        whole, clean = windows.power.item, windows.clean_power.item
        verdicts = []
        for index, (faults, shares) in enumerate(
            zip(windows.faults.tolist(), (windows.clean_share * windows.usable).tolist(), strict=True)
        ):
            powers = [whole(index, row, channel) for row, channel in self._frontal]
            reason = self._refusal(faults)
            if not reason and shares[left] + shares[right] < 2:
                reason = self._distortion(powers, [clean(index, *place) for place in self._frontal])
            quality = (sum(shares) / len(shares) + min(shares[left], shares[right])) / (4 if reason else 2)
            verdicts.append((reason, quality, powers))
        return verdicts

    def _refusal(self, faults: list[int]) -> str | None:
        if faults[self._pair[0]] or faults[self._pair[1]]:
            return ", ".join(f"{self._channels[i]}: {FAULTS[faults[i]]}" for i in self._pair if faults[i])
        bad = len(faults) - faults.count(0)
        if bad < 2:
            return None
        if (tense := faults.count(_MUSCLE)) >= max(2, len(faults) / 4):
            return f"{tense} of {len(faults)} channels: muscle"
        if 2 * bad > len(faults) or 2 * bad == len(faults) > 4:
            commonest = Counter(filter(None, faults)).most_common(1)[0][0]
            return f"{bad} of {len(faults)} channels: {FAULTS[commonest]}"
        return None

    def _distortion(self, powers: list[float], clean: list[float]) -> str | None:
        for channel, whole, part in zip(self._pair * 2, powers, clean, strict=True):
            if whole > _MOST_DISTORTION * part:
                return f"{self._channels[channel]}: artifact in the window"
        return None
