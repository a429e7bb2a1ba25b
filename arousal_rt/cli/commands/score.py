"""`arousal-rt score`: the live pipeline on recordings, at full speed."""

import argparse
import atexit
import gc
import logging
import os
from collections import Counter
from pathlib import Path
from typing import Any

from arousal_rt.cli.options.outputs import add_force_option, writing
from arousal_rt.cli.options.scoring import add_scoring_options, positive
from arousal_rt.core import outputs
from arousal_rt.core.errors import InputError
from arousal_rt.core.files import replacing

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="recordings, or folders of them")
    add(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="OUT.csv",
        help="a row per score; for several recordings, a folder that gets NAME.scores.csv for each",
    )
    add(
        "--clip-whole",
        action="store_true",
        help="clip at the percentile of the whole recording, which a live run cannot know",
    )
    add("--jobs", type=positive, metavar="N", help="recordings scored at once (default: one for each core)")
    add_force_option(parser)
    add_scoring_options(parser)


def run(args: argparse.Namespace) -> None:
    """Score one recording into a file, or several into a folder."""
    from arousal_rt.formats.folders import recordings_in

    atexit.register(gc.freeze)  # Python's last collection takes a quarter of a second, with all files closed
    options = {name: value for name, value in vars(args).items() if name != "handler"}
    files = recordings_in(args.files)
    if files == args.files[:1] == args.files:
        with writing(args, _table(args.output)):
            log.info("%s", _score_file(files[0], args.output, options))
        return
    if args.output.is_file() or args.output.suffix.lower() == ".csv":
        raise InputError(f"Several recordings cannot go into {args.output}. Give -o the name of a folder.")
    args.output.mkdir(parents=True, exist_ok=True)
    tables = dict(zip(files, _table_paths(files, args.output), strict=True))
    with writing(args, *map(_table, tables.values()), inputs=files):
        failed = _score_files(tables, options, round(args.jobs or os.cpu_count() or 1) or 1)
    if failed:
        raise InputError(f"{failed} of {len(files)} recordings were not scored, for the reasons above.")


def _table(path: Path) -> outputs.Output:
    return outputs.table(path, "time", "seq", "arousal", "valence")


def _table_paths(files: list[Path], folder: Path) -> list[Path]:
    """Recordings that share a name are told apart by their folders and suffixes."""
    stems = Counter(file.stem.lower() for file in files)
    names = (
        file.stem if stems[file.stem.lower()] == 1 else f"{file.parent.name}_{file.name}" for file in files
    )
    return [folder / f"{name}.scores.csv" for name in names]


def _score_file(file: Path, table: Path, options: dict[str, Any]) -> str:
    """Returns what was written, in words."""
    from arousal_rt.formats.text.scores import write_scores
    from arousal_rt.tools.score import score_recording

    with replacing(table) as scratch:
        reasons = write_scores(scratch, score_recording(file, options))
    total, valid = reasons.total(), reasons.pop(None, 0)
    why = "".join(f" Most often invalid for: {reason}." for reason, _ in reasons.most_common(1))
    return f"Wrote {total} scores to {table}, {valid / total:.0%} of them valid.{why}"


def _score_files(tables: dict[Path, Path], options: dict[str, Any], jobs: int) -> int:
    """Returns how many failed. One bad recording does not stop the others."""
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    failed = 0
    pool = ProcessPoolExecutor(min(jobs, len(tables), 61), get_context("spawn"))  # 61 is the most on Windows
    try:
        scoring = {
            file: pool.submit(_score_among_others, file, table, options) for file, table in tables.items()
        }
        for file, future in scoring.items():
            try:
                log.info("%s", future.result())
            except (InputError, OSError) as error:
                log.error("%s: %s", file, error)
                failed += 1
    finally:
        pool.shutdown(cancel_futures=True)
    return failed


def _score_among_others(file: Path, table: Path, options: dict[str, Any]) -> str:
    logging.basicConfig(format=f"{file.name.replace('%', '%%')}: %(message)s", force=True)
    return _score_file(file, table, options)
