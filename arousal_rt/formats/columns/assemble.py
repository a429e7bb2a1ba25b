"""From a file's columns to a recording in µV, with its gaps, markers, contact quality and battery."""

import logging
from collections.abc import Iterator, Sequence

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings
from arousal_rt.core.stream import Chunk, Marker, Recording
from arousal_rt.formats.columns.grid import Grid, checked_rate, find_gaps
from arousal_rt.formats.columns.markers import markers_on_grid
from arousal_rt.formats.columns.stored import StoredColumns, blocks
from arousal_rt.headsets import Layout, resolve_layout
from arousal_rt.headsets.emotiv import EmotivColumns, find_columns
from arousal_rt.headsets.labels import is_not_eeg, is_other_voltage, listed

_SAMPLE_SECONDS = 8
_SAMPLE_VALUES = 1 << 20
_PROBES, _PROBE_ROWS = 10, 128
_NOTEWORTHY_SHARE = 0.05

log = logging.getLogger(__name__)


def assemble(
    stored: StoredColumns, name: str, settings: InputSettings, beside: Sequence[Marker] = ()
) -> Recording:
    """The recording in the columns of the file called `name`. `beside` are markers from other files."""
    if not stored.n_rows:
        raise InputError(f"{name} holds no samples. Check that it is the right file, and complete.")
    side = find_columns(stored.labels)
    own_rate = checked_rate(stored, side, name, settings.rate)
    layout = _layout(stored, side, own_rate, name, settings)
    rate = layout.info.rate
    own_rate = own_rate or rate
    grid = Grid.with_gaps(find_gaps(stored, side, own_rate), rate)
    stretches = grid.stretches(stored, own_rate)
    with_contact = _reports_contact(stored, side)
    _warn_of_interpolation(stored, side, name)
    _warn_of_dead_inputs(stored, layout, settings)

    def chunks() -> Iterator[Chunk]:
        expected = grid.place(stretches[0][0]) if stretches else 0
        for start, stop in (block for ends in stretches for block in blocks(*ends, len(layout.picks))):
            place = grid.place(start)
            contact, status = None, {}
            if with_contact:
                values = stored.read(list(side.contact.values()), start, stop)
                contact = layout.contact(list(side.contact), values)
            if side.status:
                values = stored.read(list(side.status.values()), start, stop)
                status = dict(zip(side.status, values.T, strict=True))
            battery = status["BATTERY_PERCENT"].round(1).clip(0, 100) if "BATTERY_PERCENT" in status else None
            samples, times = _microvolts(stored, layout, start, stop), np.arange(place, place + stop - start)
            yield Chunk(samples, times / rate, place - expected, contact, battery, status=status)
            expected = place + stop - start

    return Recording(
        info=layout.info,
        n_samples=sum(stop - start for start, stop in stretches),
        chunks=chunks,
        markers=markers_on_grid(stored, side, beside, grid, own_rate, name),
        origin=stored.origin,
        left_out=_other_sensors(stored, layout),
        status_names=tuple(side.status),
    )


def _layout(
    stored: StoredColumns, side: EmotivColumns, rate: float | None, name: str, settings: InputSettings
) -> Layout:
    count = round(max(1024, min(_SAMPLE_SECONDS * (rate or 0), _SAMPLE_VALUES / len(stored.labels))))
    middle = max(0, stored.n_rows - count) // 2  # by then the amplifier has settled
    sample = stored.read(range(len(stored.labels)), middle, min(stored.n_rows, middle + count))
    hints = [*stored.hints, "emotiv"] if side.from_emotiv else stored.hints
    return resolve_layout(
        stored.labels, stored.units, rate, hints, settings, name=name, types=stored.types, sample=sample
    )


def _microvolts(stored: StoredColumns, layout: Layout, start: int, stop: int) -> Floats:
    samples = stored.read(layout.picks.tolist(), start, stop)
    if np.any(layout.scale != 1):
        with np.errstate(over="ignore", invalid="ignore"):
            samples *= layout.scale
    return samples


def _other_sensors(stored: StoredColumns, layout: Layout) -> tuple[str, ...]:
    """The columns that were passed over, but for clocks, counters and the like, which nobody will miss."""
    unused = (label for column, label in enumerate(stored.labels) if label and column not in layout.picks)
    return tuple(label for label in unused if is_other_voltage(label) or not is_not_eeg(label))


def _reports_contact(stored: StoredColumns, side: EmotivColumns) -> bool:
    """Whether the contact columns are in use. Some software leaves them all at 0."""
    columns = [column for name, column in side.contact.items() if name.upper() not in ("CMS", "DRL")]
    return bool(columns) and any(np.any(values > 0.01) for _, values in stored.scan(columns))


def _warn_of_interpolation(stored: StoredColumns, side: EmotivColumns, name: str) -> None:
    if side.interpolated is not None:
        count = sum(np.count_nonzero(values > 0.5) for _, values in stored.scan([side.interpolated]))
        if count > _NOTEWORTHY_SHARE * stored.n_rows:
            share = 100 * count / stored.n_rows
            log.warning("In %s, the headset's software interpolated %.0f%% of the samples.", name, share)


def _warn_of_dead_inputs(stored: StoredColumns, layout: Layout, settings: InputSettings) -> None:
    """Name the channels that stand still wherever the file is probed, and the option that leaves them out."""
    starts = np.linspace(0, max(0, stored.n_rows - _PROBE_ROWS), _PROBES).astype(int).tolist()
    probes = [stored.read(layout.picks.tolist(), s, min(s + _PROBE_ROWS, stored.n_rows)) for s in starts]
    still = np.mean([np.mean(rows == rows[len(rows) // 2], axis=0) for rows in probes], axis=0) > 0.9
    dead = [name for name, is_still in zip(layout.info.channels, still, strict=True) if is_still]
    if not dead or still.all() or stored.n_rows < _PROBE_ROWS:
        return
    remedy = f"give --channels {','.join(name for name in layout.info.channels if name not in dead)}"
    if settings.channels:
        remedy = "take each out of --channels, or put - in its place if that names all the columns"
    log.warning(
        "%s has no signal on %s: flat or saturated throughout, as when unconnected. To go on without, %s.",
        layout.info.name,
        listed(dead),
        remedy,
    )
