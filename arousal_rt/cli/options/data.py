"""Options that name labelled recordings."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from arousal_rt.cli.options.declared import add_options
from arousal_rt.cli.options.scoring import add_input_options, input_settings
from arousal_rt.core.errors import InputError
from arousal_rt.training.options import LabelOptions

if TYPE_CHECKING:
    from arousal_rt.decoding.model import Target
    from arousal_rt.training.data.manifest import Segment


def add_label_options(parser: argparse.ArgumentParser) -> None:
    """Where the labels are, and which of them to use."""
    group = parser.add_argument_group("labels")
    add_options(group.add_mutually_exclusive_group(), LabelOptions, "label", "markers")
    add_options(group, LabelOptions, "classes")


def add_data_options(parser: argparse.ArgumentParser) -> None:
    """MANIFEST, and the label and input options."""
    parser.add_argument(
        "manifest",
        type=Path,
        metavar="MANIFEST",
        help="a CSV of path, participant, label (and start, stop, trial), or a recording with markers",
    )
    add_label_options(parser)
    add_input_options(parser)


def labelled(args: argparse.Namespace) -> "tuple[list[Segment], tuple[str, ...]]":
    """The segments and classes that `add_data_options` collected."""
    from arousal_rt.training.data.classes import choose_classes

    return choose_classes(read_segments(args.manifest, args), args.classes)


def target(args: argparse.Namespace) -> "Target":
    """The score that `--target` names, or else the one that the column of labels is named after."""
    return "valence" if (args.target or args.label or "").lower() == "valence" else "arousal"


def read_segments(path: Path, args: argparse.Namespace) -> "list[Segment]":
    """The segments of a manifest, or of one recording between its markers."""
    from arousal_rt.training.data.manifest import Segment, is_manifest, read_manifest
    from arousal_rt.training.data.markers import between_markers

    if path.is_dir():
        raise InputError(
            f"{path} is a folder. Give the manifest that lists its recordings, such as manifest.csv."
        )
    if not is_manifest(path):
        return between_markers([Segment(path, "default", "")], input_settings(args))
    segments = read_manifest(path, args.label, labelled=not args.markers)
    return between_markers(segments, input_settings(args)) if args.markers else segments


def listed_files(args: argparse.Namespace) -> list[Path]:
    """Every file that the manifest names, also in rows that the command leaves out."""
    from arousal_rt.training.data.manifest import is_manifest, named_files

    return named_files(args.manifest) if args.manifest.is_file() and is_manifest(args.manifest) else []
