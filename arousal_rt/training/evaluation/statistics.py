"""Tests of whether a measure differs between groups. A test that the values cannot support gives NaN."""

from collections.abc import Mapping
from itertools import combinations
from math import nan
from typing import NamedTuple

import numpy as np
from scipy import stats

from arousal_rt.core.arrays import Floats

_SHAPIRO_LIMIT = 5000  # beyond this, the p-value's approximation does not hold


class Significance(NamedTuple):
    statistic: float
    p: float


class Contrast(NamedTuple):
    """One pair in Dunn's test. `z` is positive where the first group ranks higher."""

    first: str
    second: str
    z: float
    p: float
    p_bonferroni: float


def shapiro_wilk(values: Floats) -> Significance:
    """W and p against a normal distribution. More than 5000 values are thinned evenly."""
    values = values[np.isfinite(values)]
    if len(values) < 3 or np.ptp(values) == 0:
        return Significance(nan, nan)
    kept = np.linspace(0, len(values) - 1, min(len(values), _SHAPIRO_LIMIT)).round().astype(int)
    return Significance(*map(float, stats.shapiro(values[kept] / np.ptp(values))))


def kruskal_wallis(groups: Mapping[str, Floats]) -> Significance:
    """H, corrected for ties, and its chi-squared p."""
    usable = _comparable(groups)
    return Significance(*map(float, stats.kruskal(*usable.values()))) if usable else Significance(nan, nan)


def dunn(groups: Mapping[str, Floats]) -> list[Contrast]:
    """Dunn's two-sided test of every pair, on the ranks of all groups together, corrected for ties."""
    usable = _comparable(groups)
    pairs = list(combinations(groups, 2))
    contrasts = {pair: Contrast(*pair, nan, nan, nan) for pair in pairs}
    if usable:
        ranks = stats.rankdata(np.concatenate(list(usable.values())))
        ends = np.cumsum([len(values) for values in usable.values()])
        ranked = dict(zip(usable, np.split(ranks, ends[:-1]), strict=True))
        variance = ranks.var(ddof=1)  # N(N + 1) / 12, less the usual term for ties
        tested = list(combinations(usable, 2))
        for first, second in tested:
            a, b = ranked[first], ranked[second]
            z = float((a.mean() - b.mean()) / np.sqrt(variance * (1 / len(a) + 1 / len(b))))
            p = float(2 * stats.norm.sf(abs(z)))
            contrasts[first, second] = Contrast(first, second, z, p, min(1.0, p * len(tested)))
    return list(contrasts.values())


def _comparable(groups: Mapping[str, Floats]) -> dict[str, Floats]:
    """The groups' finite values, or nothing if there are no two groups or no two different values."""
    finite = {name: values[np.isfinite(values)] for name, values in groups.items()}
    filled = {name: values for name, values in finite.items() if len(values)}
    return filled if len(filled) > 1 and np.ptp(np.concatenate(list(filled.values()))) > 0 else {}
