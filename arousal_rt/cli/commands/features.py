"""`arousal-rt features`: the rows that `train` would learn from, as CSV."""

import argparse

from arousal_rt.cli.options import features as feature_options
from arousal_rt.cli.options.data import add_data_options, labelled, listed_files
from arousal_rt.cli.options.method import ending
from arousal_rt.cli.options.outputs import add_force_option, writing
from arousal_rt.core import outputs

_COLUMNS = ("file", "participant", "trial", "label", "time", "valid")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_options(parser)
    parser.add_argument(
        "-o", "--output", type=ending(".csv"), required=True, metavar="OUT.csv", help="the table to write"
    )
    add_force_option(parser)
    feature_options.add_table_options(parser)


def run(args: argparse.Namespace) -> None:
    from arousal_rt.core.files import write_csv

    segments, classes = labelled(args)
    with writing(args, outputs.table(args.output, *_COLUMNS), inputs=listed_files(args)):
        _, examples, segments = feature_options.examples(args, segments, classes)
        rows = (
            (
                segments[examples.segments[row]].path.name,
                examples.participants[row],
                examples.trials[row],
                classes[examples.labels[row]],
                examples.times[row],
                bool(examples.valid[row]),
                *examples.values[row].tolist(),
            )
            for row in range(len(examples))
        )
        write_csv(args.output, (*_COLUMNS, *examples.names), rows)
    print(
        f"Wrote {args.output}: {len(examples)} windows of {len(examples.names)} features, "
        f"{examples.valid.mean():.0%} valid."
    )
