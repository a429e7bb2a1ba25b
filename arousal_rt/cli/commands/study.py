"""`arousal-rt study`: a published method, under its paper's protocol and under a leak-free one."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from arousal_rt.cli.options.data import add_data_options, labelled, listed_files
from arousal_rt.cli.options.declared import add_options
from arousal_rt.cli.options.method import add_worker_options, on_workers
from arousal_rt.cli.options.outputs import add_force_option, writing
from arousal_rt.cli.options.scoring import input_settings
from arousal_rt.core.errors import InputError
from arousal_rt.core.options import chosen
from arousal_rt.training.options import StudyOptions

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
    add_force_option(parser)
    add_options(parser.add_argument_group("study"), StudyOptions)
    add_worker_options(parser)


def run(args: argparse.Namespace) -> None:
    from arousal_rt.core.errors import import_extra
    from arousal_rt.training.studies import output, presets

    preset, stress = presets.PRESETS[args.preset], args.preset == "insight-stress"
    replaced = output.study_outputs(args.output, args.preset, args.overwrite or args.force)
    if stress:
        import_extra("xgboost", "xgboost")
    elif args.relaxed:
        raise InputError(f"Only insight-stress takes --relaxed. For {args.preset}, use --classes LOW,HIGH.")
    if args.preset != "genetic-selection" and (args.keep or args.generations):
        raise InputError("Only genetic-selection takes --keep and --generations. Leave them out.")
    segments, classes = labelled(args)
    settled = {
        "window": args.window or presets.default_window(preset, segments, classes),
        "per_class": args.per_class or preset.per_class,
        "relaxed": _relaxed(args.relaxed, segments, classes) if stress else (),
    }
    options = chosen(StudyOptions, vars(args) | settled)
    with writing(args, *replaced, inputs=listed_files(args)), on_workers(args):
        findings = presets.run_study(preset, segments, classes, input_settings(args), options)
        output.write_study(args.output, args.preset, findings, options, args.manifest)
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
    from arousal_rt.training.evaluation.results import as_text

    cells = [[f"{v:.3f}" if isinstance(v, float) else str(v) for v in row.values()] for row in table.rows]
    print(as_text([list(table.rows[0]), *cells]))
