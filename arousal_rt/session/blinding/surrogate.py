"""Made-up courses that move as a real one does."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import lfilter

from arousal_rt.core.arrays import Floats

_MAX_ORDER = 48
_MEMORY = 2.5  # seconds that the model looks back: a little more than the usual window
_JOIN_TIME = 1.0


def splice(stretches: Sequence[Floats], rate: float) -> Floats:
    """Join stretches (n_i, n_columns) end to end. The step at each join fades out over about a second."""
    joined = [stretches[0]]
    for stretch in stretches[1:]:
        fade = np.exp(-np.arange(len(stretch)) / (_JOIN_TIME * rate))
        if len(stretch) > 1:  # its first row would repeat the one before
            joined.append((stretch + np.outer(fade, joined[-1][-1] - stretch[0]))[1:])
    return np.concatenate(joined)


def clean_stretches(rows: Floats) -> list[Floats]:
    """The runs of rows (n, n_columns) that hold no NaN."""
    edges = np.flatnonzero(np.diff(np.isfinite(rows).all(axis=1), prepend=False, append=False))
    return [rows[start:stop] for start, stop in edges.reshape(-1, 2)]


def autoregressive(course: Floats, length: int, rate: float, chance: np.random.Generator) -> Floats:
    """A new course (length, n_columns) with the mean, spread and pace of `course` (n, n_columns).

    Each column has its own autoregressive model. All are driven by the same randomly drawn rows of the
    models' residuals, so columns that moved together still do.
    """
    order = min(_MAX_ORDER, max(1, round(_MEMORY * rate)), len(course) // 4)
    warm_up = round(20 * rate)
    drawn = chance.integers(order, len(course), warm_up + length)
    columns = []
    for column in (course - course.mean(axis=0)).T:
        model = _burg(column, order)
        residuals = lfilter(model, 1.0, column)
        new = lfilter([1.0], model, residuals[drawn] - residuals[order:].mean())[warm_up:]
        columns.append((new - new.mean()) * column.std() / max(new.std(), 1e-12))  # a slow model strays
    made: Floats = course.mean(axis=0) + np.column_stack(columns)
    return made


def _burg(series: Floats, order: int) -> Floats:
    """The prediction-error filter (order + 1,) by Burg's method, which is stable and suits short series."""
    model = np.ones(1)
    forward, backward = series[1:], series[:-1]
    for _ in range(order):
        energy = forward @ forward + backward @ backward
        reflection = -2 * (forward @ backward) / energy if energy > 0 else 0.0
        padded = np.append(model, 0.0)
        model = padded + reflection * padded[::-1]
        forward, backward = (forward + reflection * backward)[1:], (backward + reflection * forward)[:-1]
    return model
