"""Following the columns among the EEG that hold markers, or flag the samples that were interpolated."""

import logging
from collections.abc import Iterator, Sequence

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.stream import StreamInfo
from arousal_rt.headsets.emotiv import find_columns, marker_rows

log = logging.getLogger(__name__)

_SPAN = 3.0  # seconds over which interpolated samples are counted
_TOO_MANY = 0.1
_QUIET_SPANS = 20  # between two warnings


class EventColumns:
    """Follows those of `labels` that are such columns. EMOTIV's streams have them."""

    def __init__(self, labels: Sequence[str], info: StreamInfo) -> None:
        columns = find_columns(labels)
        self._levels = dict.fromkeys(columns.markers, 0.0)
        self._flag = columns.interpolated
        self._info = info
        self._seen = self._made_up = self._quiet = 0

    def markers(self, rows: Floats, stamps: Floats) -> Iterator[tuple[float, str]]:
        """The stamp and text of a marker wherever a column changes to something other than 0."""
        for column, before in self._levels.items():
            codes = rows[:, column]
            self._levels[column] = codes[-1]
            if codes.any():
                yield from ((float(stamps[row]), f"{codes[row]:.15g}") for row in marker_rows(codes, before))

    def watch_interpolation(self, rows: Floats) -> None:
        """Warn of a poor radio link, which the timestamps hide, as the vendor draws lines over the holes."""
        if self._flag is None:
            return
        self._seen += len(rows)
        self._made_up += int(np.count_nonzero(rows[:, self._flag]))
        if self._seen < _SPAN * self._info.rate:
            return
        share, self._seen, self._made_up = self._made_up / self._seen, 0, 0
        self._quiet -= 1
        if share > _TOO_MANY and self._quiet <= 0:
            self._quiet = _QUIET_SPANS
            log.warning(
                "%s: the headset's software is interpolating %.0f%% of the samples, which weakens beta. "
                "Bring the receiver closer, and charge the headset.",
                self._info.name,
                100 * share,
            )
