"""`arousal-rt study`: a published method, under its paper's protocol and under a leak-free one."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from arousal_rt.cli.options.data import add_data_options, labelled
from arousal_rt.cli.options.method import add_worker_options, whole
from arousal_rt.cli.options.scoring import input_settings, names, positive
from arousal_rt.core.errors import InputError

if TYPE_CHECKING:
    from arousal_rt.training.data.manifest import Segment
    from arousal_rt.training.studies.findings import ResultTable

PRESETS = ("band-statistics", "insight-stress", "genetic-selection")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("preset", choices=PRESETS, metavar="PRESET", help=", ".join(PRESETS))
    add_data_options(parser)
    add = parser.add_argument
    add(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="FOLDER",
        help="for report.html and the CSV tables",
    )
    add("--overwrite", action="store_true", help="write into a folder that is not empty")
    add = parser.add_argument_group("study").add_argument
    add("--window", type=positive, metavar="S", help="window length (default 10; genetic-selection 2)")
    add(
        "--per-class",
        type=whole(3, 10**6),
        metavar="N",
        help="the most windows of a class from one person (band-statistics 12, genetic-selection 24)",
    )
    add("--relaxed", type=names, metavar="A,B", help="insight-stress: the classes that count as relaxation")
    add("--shuffle-labels", action="store_true", help="a control: only leakage can then beat chance")
    add("--seed", type=whole(0, 2**30), default=0, metavar="N", help="seed of all that is random (default 0)")
    add_worker_options(parser)


def run(args: argparse.Namespace) -> None:
    from arousal_rt.core.errors import import_extra
    from arousal_rt.training.evaluation.validation import workers
    from arousal_rt.training.studies import output, presets
    from arousal_rt.training.studies.design import Options

    preset, stress = presets.PRESETS[args.preset], args.preset == "insight-stress"
    output.check_folder(args.output, args.overwrite)
    if stress:
        import_extra("xgboost", "xgboost")
    elif args.relaxed:
        raise InputError(f"Only insight-stress takes --relaxed. For {args.preset}, use --classes LOW,HIGH.")
    segments, classes = labelled(args)
    options = Options(
        window=args.window or preset.window,
        per_class=args.per_class or preset.per_class,
        relaxed=_relaxed(args.relaxed, segments, classes) if stress else (),
        shuffle_labels=args.shuffle_labels,
        seed=args.seed,
    )
    with workers(args.jobs, args.cluster):
        findings = presets.run_study(preset, segments, classes, input_settings(args), options)
    output.write_study(
        args.output, args.preset, findings, options, [args.manifest, *(s.path for s in segments)]
    )
    _show(findings.headline)
    print(f"Wrote {args.output / output.REPORT} and {len(findings.tables)} CSV tables.")


def _relaxed(
    given: Sequence[str] | None, segments: "Sequence[Segment]", classes: Sequence[str]
) -> tuple[str, ...]:
    """The given classes, else those whose `arousal` is `low` in the manifest, else the first of two."""
    low = {segment.label for segment in segments if segment.cells.get("arousal", "").lower() == "low"}
    wanted = {name.casefold() for name in given or low}
    chosen = tuple(name for name in classes if name.casefold() in wanted)
    if 0 < len(wanted) == len(chosen) < len(classes):
        return chosen
    if given or len(classes) > 2:
        raise InputError(
            f"The study must know which classes are relaxation. Pass --relaxed with some, but not all, of: "
            f"{', '.join(classes)}."
        )
    return (classes[0],)


def _show(table: "ResultTable") -> None:
    cells = [[f"{v:.3f}" if isinstance(v, float) else str(v) for v in row.values()] for row in table.rows]
    lines = [list(table.rows[0]), *cells]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())
