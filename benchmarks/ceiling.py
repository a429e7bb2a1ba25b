"""The most participants that one `serve` carries, to the nearest five: python -m benchmarks.ceiling

A bisection over short runs of the `lab` benchmark, which begins at --participants. One process and --workers
take turns, so that a slow spell of the machine meets both.
"""

import sys
from itertools import chain, zip_longest

import psutil

from arousal_rt.service.lab import MAX_PARTICIPANTS
from benchmarks import lab
from benchmarks.common import print_table

STEP = 5


def bisect(count, seconds, external, workers):
    """Yields the row of each run."""
    most_met, least_missed = 0, MAX_PARTICIPANTS + STEP
    while most_met < count < least_missed:
        try:
            row = lab.measure(count, seconds, external, workers)
        except (AssertionError, psutil.TimeoutExpired):  # too loaded even to start or stop in time
            row = [workers, count, seconds, *"-" * (len(lab.HEADER) - 4), False]
        print(*row, sep="  ", file=sys.stderr, flush=True)
        yield row
        most_met, least_missed = (count, least_missed) if row[-1] else (most_met, count)
        count = min((most_met + least_missed) // (2 * STEP) * STEP, 2 * count)


def main():
    args = lab.options(__doc__, seconds=20)
    with lab.room_for(MAX_PARTICIPANTS):
        runs = [bisect(args.participants, args.seconds, args.mosquitto, n) for n in (1, args.workers)]
        rows = list(filter(None, chain.from_iterable(zip_longest(*runs))))
    print_table(lab.HEADER, sorted(rows, key=lambda row: row[:2]))


if __name__ == "__main__":
    main()
