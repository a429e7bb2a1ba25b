"""The two band-power indices, from alpha and beta at a left and a right frontal electrode."""

from math import log10

from arousal_rt.core.score import Level

_LOW, _HIGH = 0.5, 1.5
# Denominators are held above these. Log power passes through zero at 0.1 µV², far below any real EEG.
_LEAST_LOG = 0.1
_LEAST_POWER = 1e-6


def ratios(powers: list[float], logarithmic: bool) -> tuple[float, float, Level]:
    """Arousal ratio, valence ratio and level, from µV² of alpha left and right, then beta left and right."""
    alpha_left, alpha_right, beta_left, beta_right = powers
    arousal = (beta_left + beta_right) / max(alpha_left + alpha_right, _LEAST_POWER)
    level: Level = "low" if arousal < _LOW else "high" if arousal > _HIGH else "medium"
    least = _LEAST_POWER
    if logarithmic:
        least = _LEAST_LOG
        alpha_left, alpha_right, beta_left, beta_right = [1 + log10(power + 1e-30) for power in powers]
        arousal = (beta_left + beta_right) / max(alpha_left + alpha_right, least)
    return arousal, alpha_right / max(beta_right, least) - alpha_left / max(beta_left, least), level
