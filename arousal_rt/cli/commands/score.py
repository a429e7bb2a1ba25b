"""`arousal-rt score`: the live pipeline on a recording, at full speed."""

import argparse
import atexit
import gc
import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from arousal_rt.cli.options.auxiliary import auxiliary_files
from arousal_rt.cli.options.scoring import add_scoring_options, input_settings, scorer
from arousal_rt.core.errors import InputError
from arousal_rt.core.files import refuse_overwriting, replacing

if TYPE_CHECKING:
    from arousal_rt.core.score import Score
    from arousal_rt.scoring import PipelineFactory

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the recording")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT.csv", help="a row per score")
    parser.add_argument(
        "--clip-whole",
        action="store_true",
        help="clip at the percentile of the whole recording, which a live run cannot know",
    )
    add_scoring_options(parser)


def run(args: argparse.Namespace) -> None:
    from threadpoolctl import threadpool_limits

    from arousal_rt.dsp.clipping import clipped_whole
    from arousal_rt.formats.text.scores import write_scores
    from arousal_rt.formats.xdf.own import OwnXdf, is_own

    atexit.register(gc.freeze)  # Python's last collection takes a quarter of a second, with all files closed
    refuse_overwriting(args.output, args.file, *(args.model or ()), Path(args.baseline or args.file))
    refuse_overwriting(args.output, *auxiliary_files(args))
    own = OwnXdf(args.file) if args.file.is_file() and is_own(args.file) else None
    chosen = scorer(args, recorded=own.header.scorer if own else None)
    settings = chosen.settings
    if args.clip_whole:
        chosen = replace(chosen, settings=settings.model_copy(update={"clip": 100.0, "smooth": 0.0}))
    scores: Iterator[Score]
    if own and not input_settings(args).model_dump(exclude_none=True):
        from arousal_rt.recording.rescore import rescore

        scores = (score for some in rescore(own, chosen, baselines=not args.baseline) for score in some)
    else:
        scores = _scores(args, chosen)
    with replacing(args.output) as scratch, threadpool_limits(1):
        reasons = write_scores(scratch, clipped_whole(scores, settings) if args.clip_whole else scores)
        if not (total := reasons.total()):
            raise InputError(
                f"{args.file} has no unbroken stretch as long as the window of {settings.window:g} s, so it "
                "gives no score. Use a longer recording, or a shorter --window."
            )
    valid = reasons.pop(None, 0)
    why = "".join(f" Most often invalid for: {reason}." for reason, _ in reasons.most_common(1))
    log.info("Wrote %d scores to %s, %.0f%% of them valid.%s", total, args.output, 100 * valid / total, why)


def _scores(args: argparse.Namespace, chosen: "PipelineFactory") -> Iterator["Score"]:
    from arousal_rt.core.progress import progress
    from arousal_rt.formats import open_recording

    recording = open_recording(args.file, input_settings(args))
    pipeline = chosen.pipeline(recording.info)
    with progress("Scoring", recording.n_samples) as advance:
        for chunk in recording.chunks():
            yield from pipeline.feed(chunk).scores
            advance(len(chunk))
