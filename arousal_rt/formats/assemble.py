"""From a file's columns to a recording in µV, with its gaps, markers, contact quality and battery."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings
from arousal_rt.core.stream import Chunk, Marker, Recording
from arousal_rt.formats import side_columns
from arousal_rt.formats.columns import SKIPPED, StoredColumns, blocks
from arousal_rt.formats.text.marker_files import markers_beside
from arousal_rt.headsets import Layout, resolve_layout
from arousal_rt.headsets.labels import is_auxiliary, is_body_signal

_SAMPLE_ROWS = 1024

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class _Grid:
    """Each row's place on an even grid of time, in which lost samples keep their places."""

    rate: float
    rows: Floats
    """The rows that follow a hole."""
    lost: Floats
    """How many samples were lost in all before none, one, two... of those rows."""

    @classmethod
    def with_gaps(cls, gaps: Mapping[int, int], rate: float) -> "_Grid":
        rows = sorted(gaps)
        return cls(rate, np.array(rows, dtype=float), np.cumsum([0.0, *(gaps[row] for row in rows)]))

    def place(self, row: int) -> int:
        return row + int(self.lost[np.searchsorted(self.rows, row, side="right")])

    def time(self, row: int) -> float:
        return self.place(row) / self.rate


def assemble(signals: StoredColumns, path: Path, settings: InputSettings) -> Recording:
    """The recording in a file's columns."""
    if not signals.n_rows:
        raise InputError(f"{path} holds no samples. Check that it is the right file, and complete.")
    side = side_columns.find_side_columns(signals.labels, signals.types)
    layout = _layout(signals, side, path, settings)
    rate = layout.info.rate
    if signals.rate and abs(signals.rate / rate - 1) > 0.02:
        log.warning("%s was sampled at %g Hz, but --rate makes that %g Hz.", path.name, signals.rate, rate)
    own_rate = signals.rate or rate
    grid = _Grid.with_gaps(side_columns.find_gaps(signals, side, own_rate), rate)
    stretches = _stretches(signals, grid, own_rate)
    with_contact = side_columns.reports_contact(signals, side)
    side_columns.warn_of_interpolation(signals, side, path.name)

    def chunks() -> Iterator[Chunk]:
        expected = grid.place(stretches[0][0]) if stretches else 0
        for start, stop in (block for ends in stretches for block in blocks(*ends, len(layout.picks))):
            place = grid.place(start)
            contact = battery = None
            if with_contact:
                values = signals.read(list(side.contact.values()), start, stop)
                contact = layout.contact(list(side.contact), values)
            if side.battery is not None:
                battery = signals.read([side.battery], start, stop)[:, 0].round(1).clip(0, 100)
            times = np.arange(place, place + stop - start) / rate
            yield Chunk(_microvolts(signals, layout, start, stop), times, place - expected, contact, battery)
            expected = place + stop - start

    return Recording(
        info=layout.info,
        n_samples=sum(stop - start for start, stop in stretches),
        chunks=chunks,
        markers=_markers(signals, side, grid, path, own_rate),
        origin=signals.origin,
        left_out=_other_sensors(signals, layout),
    )


def _layout(
    signals: StoredColumns, side: side_columns.SideColumns, path: Path, settings: InputSettings
) -> Layout:
    middle = max(0, signals.n_rows - _SAMPLE_ROWS) // 2  # by then the amplifier has settled
    sample = signals.read(range(len(signals.labels)), middle, min(signals.n_rows, middle + _SAMPLE_ROWS))
    hints = [*signals.hints, "emotiv"] if side.from_emotiv else signals.hints
    return resolve_layout(
        signals.labels, signals.units, signals.rate, hints, settings,
        name=path.name, types=signals.types, sample=sample,
    )  # fmt: skip


def _other_sensors(signals: StoredColumns, layout: Layout) -> tuple[str, ...]:
    """The columns that were passed over, but for clocks, counters and the like, which nobody will miss."""
    unused = (label for column, label in enumerate(signals.labels) if label and column not in layout.picks)
    return tuple(label for label in unused if is_body_signal(label) or not is_auxiliary(label))


def _microvolts(signals: StoredColumns, layout: Layout, start: int, stop: int) -> Floats:
    samples = signals.read(layout.picks.tolist(), start, stop)
    if np.any(layout.scale != 1):
        with np.errstate(over="ignore", invalid="ignore"):
            samples *= layout.scale
    return samples


def _stretches(signals: StoredColumns, grid: _Grid, own_rate: float) -> list[tuple[int, int]]:
    """The runs of rows without a hole. Rows that only fill a hole are left out."""
    cuts = [(int(row), int(row)) for row in grid.rows]
    for marker in signals.markers:
        if marker.label == SKIPPED and signals.stamps is None and not len(grid.rows):
            ends = np.clip(
                np.array([marker.time, marker.time + marker.duration]) * own_rate, 0, signals.n_rows
            )
            cuts.append((round(ends[0]), round(ends[1])))
    stretches, start = [], 0
    for stop, resume in (*sorted(cuts), (signals.n_rows, signals.n_rows)):
        if stop > start:
            stretches.append((start, stop))
        start = max(start, resume)
    return stretches


def _markers(
    signals: StoredColumns, side: side_columns.SideColumns, grid: _Grid, path: Path, own_rate: float
) -> tuple[Marker, ...]:
    beside = markers_beside(path, signals.origin)
    by_row = side_columns.trigger_markers(signals, side)
    by_row += [] if beside else side_columns.interval_markers(signals, side)
    inside = {marker.label for marker in signals.markers}  # a converted copy holds those beside it already
    stated = [*signals.markers, *(marker for marker in beside if marker.label not in inside)]
    stated = [marker for marker in stated if marker.label != SKIPPED]
    times = _on_grid([marker.time for marker in stated], signals.stamps, grid, own_rate)
    markers = [
        *(
            Marker(grid.time(first), label, grid.time(last) - grid.time(first))
            for first, last, label in by_row
        ),
        *(Marker(time, marker.label, marker.duration) for time, marker in zip(times, stated, strict=True)),
    ]
    if times and not any(-1 <= time <= grid.time(signals.n_rows) + 1 for time in times):
        log.warning("The markers of %s all lie outside its EEG, so their clock may be another.", path.name)
    return tuple(sorted(markers, key=lambda marker: marker.time))


def _on_grid(times: Sequence[float], stamps: Floats | None, grid: _Grid, own_rate: float) -> list[float]:
    """Times on the file's clock, moved so that each stays with its sample when that clock drifts."""
    if stamps is None:
        return [time * (own_rate / grid.rate) for time in times]
    rows = np.maximum(0, np.searchsorted(np.maximum.accumulate(stamps), times, side="right") - 1).tolist()
    return [grid.time(row) + time - float(stamps[row]) for row, time in zip(rows, times, strict=True)]
