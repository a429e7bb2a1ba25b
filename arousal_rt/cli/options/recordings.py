"""The recordings that `report` and `export` read."""

import argparse
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from arousal_rt.core.errors import InputError

if TYPE_CHECKING:
    from arousal_rt.recording.loader import Session
    from arousal_rt.recording.visits import Visit

log = logging.getLogger(__name__)


def add_recording_options(parser: argparse.ArgumentParser) -> None:
    """The recordings, and the allocation that may unblind them."""
    add = parser.add_argument
    add("recordings", nargs="+", type=Path, metavar="FILE.xdf", help="recordings, or folders of them")
    add("--allocation", type=Path, metavar="FILE.json", help="the allocation file, if it has moved")


def sessions(args: argparse.Namespace, updates: bool = True) -> list["Session"]:
    """What `add_recording_options` collected. A recording that is named twice, or copied, counts once."""
    from arousal_rt.recording.loader import load_session
    from arousal_rt.recording.visits import without_copies

    paths = [path for given in args.recordings for path in _expanded(given)]
    return without_copies(load_session(path, args.allocation, updates) for path in paths)


def warn_of_flags(visits: "Sequence[Visit]") -> None:
    """Say which runs are unfinished, repeated or in two arms."""
    for visit in visits:
        if visit.flags:
            left_out = "" if visit.pooled else " It is left out of pooled results."
            log.warning("%s (%s): %s%s", visit.title, visit.first.path.name, " ".join(visit.flags), left_out)


def _expanded(given: Path) -> list[Path]:
    from arousal_rt.formats.folders import expanded

    if (found := expanded(given, ".xdf")) is None:
        return [given]
    if not found:
        raise InputError(f"There is no recording in {given}. Give files from `session` or `run --record`.")
    return found
