"""`arousal_rt.score`: the scores of a recording in Python."""

import html
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from arousal_rt.api.options import INPUT, SCORING, checked
from arousal_rt.api.recording import Recording
from arousal_rt.core import stream
from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError, import_extra
from arousal_rt.core.score import SCORE_NAMES, Score
from arousal_rt.core.settings import input_settings_from
from arousal_rt.formats import from_raw, open_recording
from arousal_rt.tools.score import score_recording

if TYPE_CHECKING:
    import mne
    import pandas
    from matplotlib.figure import Figure


def score(recording: "str | PathLike[str] | Recording | mne.io.BaseRaw", **options: Any) -> "Scores":
    """Score a recording with the pipeline that runs live. The numbers are those of `arousal-rt score`.

    Parameters
    ----------
    recording
        A file, what `read` returned, or an MNE `Raw`, which is left unchanged.
    **options
        The options of `arousal-rt score`, with `_` for `-`: for example `window` (s), `update_rate` (Hz),
        `model`, `correct`, `clip_whole` or `config`. `baseline` is seconds from the start, a saved baseline,
        or a rest recording in any of the three forms above, whose first 30 s are used.

    Returns
    -------
    Scores
        A sequence with a `Score` for each update.

    Raises
    ------
    InputError
        If the recording cannot be read or is shorter than the window, or an option is wrong.
    """
    options = checked(options, SCORING | {"clip_whole"})
    rest = rest_recording(options)
    if isinstance(recording, Recording):  # by its path, so that one of our own is scored as it was live
        return Scores(score_recording(recording.path, recording._options | options, rest))
    if isinstance(recording, str | PathLike):
        return Scores(score_recording(Path(recording), options, rest))
    return Scores(score_recording(_opened(recording, options), options, rest))


def rest_recording(options: dict[str, Any]) -> stream.Recording | None:
    """Take `baseline` out of the options if it is a recording in memory, and open it."""
    if isinstance(options.get("baseline"), str | PathLike | int | float | None):
        return None
    return _opened(options.pop("baseline"), {"channels": options.get("channels")})


def _opened(recording: object, options: dict[str, Any]) -> stream.Recording:
    given = {name: value for name, value in options.items() if name in INPUT and value is not None}
    if isinstance(recording, Recording):
        return open_recording(recording.path, input_settings_from(given | recording._options))
    if "mne" in sys.modules and isinstance(recording, sys.modules["mne"].io.BaseRaw):
        return from_raw(recording, input_settings_from(given))
    raise InputError(
        f"A {type(recording).__name__} is not a recording. Give a path, what read() returns, or an MNE Raw. "
        "To score an array of samples, use Pipeline."
    )


class Scores(Sequence[Score]):
    """The scores of one recording, in order of time, as `score` returns them."""

    def __init__(self, scores: Iterable[Score]) -> None:
        self._scores = tuple(scores)

    def __len__(self) -> int:
        return len(self._scores)

    @overload
    def __getitem__(self, index: int) -> Score: ...
    @overload
    def __getitem__(self, index: slice) -> "Scores": ...
    def __getitem__(self, index: int | slice) -> "Score | Scores":
        return Scores(self._scores[index]) if isinstance(index, slice) else self._scores[index]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and self._scores == tuple(other)

    def to_pandas(self) -> "pandas.DataFrame":
        """The table that `arousal-rt score` writes.

        Returns
        -------
        pandas.DataFrame
            A row for each score and a column for each field of `Score`. An invalid row's scores are NaN.

        Raises
        ------
        InputError
            If pandas, which comes with the extra `pandas`, is not installed.
        """
        columns = {field.name: [getattr(each, field.name) for each in self] for field in fields(Score)}
        return import_extra("pandas", "pandas").DataFrame(columns | {n: self._column(n) for n in SCORE_NAMES})

    def plot(self) -> "Figure":
        """Draw arousal, valence and signal quality against time. Invalid stretches are shaded.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it by itself. In a script, call its `savefig`, or `matplotlib.pyplot.show`.
        """
        from matplotlib import pyplot

        figure, rows = pyplot.subplots(3, sharex=True, figsize=(9, 5), layout="constrained")
        time, invalid = self._column("time"), self._column("valid") == 0
        labels = {"arousal": "Arousal", "valence": "Valence\n(experimental)", "quality": "Quality"}
        for axes, (name, label) in zip(rows, labels.items(), strict=True):
            axes.fill_between(time, -2, 2, where=invalid, color="0.88", linewidth=0, label="invalid")
            axes.plot(time, self._column(name), linewidth=1)
            axes.set(ylabel=label, ylim=(0 if name == "quality" else -1.05, 1.05), xmargin=0)
        rows[0].legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
        rows[-1].set_xlabel("Time (s)")
        if "inline" in pyplot.get_backend():  # or a notebook would show it twice
            pyplot.close(figure)
        return figure

    def _column(self, name: str) -> Floats:
        return np.array([getattr(each, name) for each in self._scores], dtype=float)

    def _summary(self) -> dict[str, str]:
        if not self._scores:
            return {"count": "0"}
        reasons = Counter(each.reason for each in self._scores if not each.valid)
        summary = {
            "count": str(len(self)),
            "time": f"{self[0].time:.1f} to {self[-1].time:.1f} s",
            "valid": f"{1 - reasons.total() / len(self):.0%}",
        }
        if reasons.total() < len(self):
            summary |= {f"mean {name}": f"{np.nanmean(self._column(name)):+.2f}" for name in SCORE_NAMES[:2]}
        if reasons:
            summary["most often invalid for"] = str(reasons.most_common(1)[0][0])
        return summary

    def __repr__(self) -> str:
        return f"<Scores: {'; '.join(f'{name} {text}' for name, text in self._summary().items())}>"

    def _repr_html_(self) -> str:
        rows = (
            f"<tr><th>{name}</th><td>{html.escape(text)}</td></tr>" for name, text in self._summary().items()
        )
        return f"<table>{''.join(rows)}</table>"
