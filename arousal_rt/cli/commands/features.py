"""`arousal-rt features`: the rows that `train` would learn from, as CSV."""

import argparse

from arousal_rt.cli.options import features as feature_options
from arousal_rt.cli.options.data import add_data_options, check_outputs, labelled
from arousal_rt.cli.options.method import ending


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_options(parser)
    parser.add_argument(
        "-o", "--output", type=ending(".csv"), required=True, metavar="OUT.csv", help="the table to write"
    )
    feature_options.add_table_options(parser)


def run(args: argparse.Namespace) -> None:
    from arousal_rt.core.files import write_csv

    segments, classes = labelled(args)
    check_outputs([args.output], [args.manifest, *(segment.path for segment in segments)])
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
    write_csv(args.output, ("file", "participant", "trial", "label", "time", "valid", *examples.names), rows)
    print(
        f"Wrote {args.output}: {len(examples)} windows of {len(examples.names)} features, "
        f"{examples.valid.mean():.0%} valid."
    )
