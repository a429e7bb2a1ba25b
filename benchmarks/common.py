"""What the benchmarks share."""

import sys

from tests.support import DATA


def data_folder():
    """The folder of real recordings."""
    if not DATA.is_dir():
        sys.exit(f"The real recordings are not in {DATA}. Point AROUSAL_RT_TEST_DATA at them.")
    return DATA


def print_table(header, rows):
    """Print a Markdown table, ready for the docs."""
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)
