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
from arousal_rt.formats.columns import side
from arousal_rt.formats.columns.stored import SKIPPED, StoredColumns, blocks
from arousal_rt.formats.text.marker_files import markers_beside
from arousal_rt.headsets import Layout, resolve_layout
from arousal_rt.headsets.emotiv import EmotivColumns, find_columns
from arousal_rt.headsets.labels import is_not_eeg, is_other_voltage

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


def assemble(stored: StoredColumns, path: Path, settings: InputSettings) -> Recording:
    """The recording in a file's columns."""
    if not stored.n_rows:
        raise InputError(f"{path} holds no samples. Check that it is the right file, and complete.")
    found = find_columns(stored.labels)
    layout = _layout(stored, found, path, settings)
    rate = layout.info.rate
    if stored.rate and abs(stored.rate / rate - 1) > 0.02:
        log.warning("%s was sampled at %g Hz, but --rate makes that %g Hz.", path.name, stored.rate, rate)
    own_rate = stored.rate or rate
    grid = _Grid.with_gaps(side.find_gaps(stored, found, own_rate), rate)
    stretches = _stretches(stored, grid, own_rate)
    with_contact = side.reports_contact(stored, found)
    side.warn_of_interpolation(stored, found, path.name)

    def chunks() -> Iterator[Chunk]:
        expected = grid.place(stretches[0][0]) if stretches else 0
        for start, stop in (block for ends in stretches for block in blocks(*ends, len(layout.picks))):
            place = grid.place(start)
            contact = battery = None
            if with_contact:
                values = stored.read(list(found.contact.values()), start, stop)
                contact = layout.contact(list(found.contact), values)
            if found.battery is not None:
                battery = stored.read([found.battery], start, stop)[:, 0].round(1).clip(0, 100)
            times = np.arange(place, place + stop - start) / rate
            yield Chunk(_microvolts(stored, layout, start, stop), times, place - expected, contact, battery)
            expected = place + stop - start

    return Recording(
        info=layout.info,
        n_samples=sum(stop - start for start, stop in stretches),
        chunks=chunks,
        markers=_markers(stored, found, grid, path, own_rate),
        origin=stored.origin,
        left_out=_other_sensors(stored, layout),
    )


def _layout(stored: StoredColumns, found: EmotivColumns, path: Path, settings: InputSettings) -> Layout:
    middle = max(0, stored.n_rows - _SAMPLE_ROWS) // 2  # by then the amplifier has settled
    sample = stored.read(range(len(stored.labels)), middle, min(stored.n_rows, middle + _SAMPLE_ROWS))
    hints = [*stored.hints, "emotiv"] if found.from_emotiv else stored.hints
    return resolve_layout(
        stored.labels, stored.units, stored.rate, hints, settings,
        name=path.name, types=stored.types, sample=sample,
    )  # fmt: skip


def _other_sensors(stored: StoredColumns, layout: Layout) -> tuple[str, ...]:
    """The columns that were passed over, but for clocks, counters and the like, which nobody will miss."""
    unused = (label for column, label in enumerate(stored.labels) if label and column not in layout.picks)
    return tuple(label for label in unused if is_other_voltage(label) or not is_not_eeg(label))


def _microvolts(stored: StoredColumns, layout: Layout, start: int, stop: int) -> Floats:
    samples = stored.read(layout.picks.tolist(), start, stop)
    if np.any(layout.scale != 1):
        with np.errstate(over="ignore", invalid="ignore"):
            samples *= layout.scale
    return samples


def _stretches(stored: StoredColumns, grid: _Grid, own_rate: float) -> list[tuple[int, int]]:
    """The runs of rows without a hole. Rows that only fill a hole are left out."""
    cuts = [(int(row), int(row)) for row in grid.rows]
    for marker in stored.markers:
        if marker.label == SKIPPED and stored.stamps is None and not len(grid.rows):
            ends = (np.array([marker.time, marker.time + marker.duration]) * own_rate).clip(0, stored.n_rows)
            cuts.append((round(ends[0]), round(ends[1])))
    stretches, start = [], 0
    for stop, resume in (*sorted(cuts), (stored.n_rows, stored.n_rows)):
        if stop > start:
            stretches.append((start, stop))
        start = max(start, resume)
    return stretches


def _markers(
    stored: StoredColumns, found: EmotivColumns, grid: _Grid, path: Path, own_rate: float
) -> tuple[Marker, ...]:
    beside = markers_beside(path, stored.origin)
    by_row = side.trigger_markers(stored)
    by_row += [] if beside else side.interval_markers(stored, found)
    inside = {marker.label for marker in stored.markers}  # a converted copy holds those beside it already
    stated = [*stored.markers, *(marker for marker in beside if marker.label not in inside)]
    stated = [marker for marker in stated if marker.label != SKIPPED]
    times = _on_grid([marker.time for marker in stated], stored.stamps, grid, own_rate)
    markers = [Marker(grid.time(row), label, grid.time(end) - grid.time(row)) for row, end, label in by_row]
    markers += [Marker(time, m.label, m.duration) for time, m in zip(times, stated, strict=True)]
    if times and not any(-1 <= time <= grid.time(stored.n_rows) + 1 for time in times):
        log.warning("The markers of %s all lie outside its EEG, so their clock may be another.", path.name)
    return tuple(sorted(markers, key=lambda marker: marker.time))


def _on_grid(times: Sequence[float], stamps: Floats | None, grid: _Grid, own_rate: float) -> list[float]:
    """Times on the file's clock, moved so that each stays with its sample when that clock drifts."""
    if stamps is None:
        return [time * (own_rate / grid.rate) for time in times]
    rows = np.maximum(0, np.searchsorted(np.maximum.accumulate(stamps), times, side="right") - 1).tolist()
    return [grid.time(row) + time - float(stamps[row]) for row, time in zip(rows, times, strict=True)]
