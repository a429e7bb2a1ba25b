"""The most participants that one `serve` carries, to the nearest ten: python -m benchmarks.ceiling

A bisection over short runs of the `lab` benchmark, which begins at --participants: first in one process,
then with --workers.
"""

import sys

import psutil

from arousal_rt.service.lab import MAX_PARTICIPANTS
from benchmarks import lab
from benchmarks.common import print_table

STEP = 10


def bisect(count, seconds, external, workers):
    """The rows of every run, fewest participants first."""
    rows, most_met, least_missed = {}, 0, MAX_PARTICIPANTS + STEP
    while most_met < count < least_missed:
        try:
            rows[count] = lab.measure(count, seconds, external, workers)
        except (AssertionError, psutil.TimeoutExpired):  # too loaded even to start or stop in time
            rows[count] = [workers, count, seconds, *"-" * (len(lab.HEADER) - 4), False]
        print(*rows[count], sep="  ", file=sys.stderr, flush=True)
        most_met, least_missed = (count, least_missed) if rows[count][-1] else (most_met, count)
        count = min((most_met + least_missed) // (2 * STEP) * STEP, 2 * count)
    return [rows[count] for count in sorted(rows)]


def main():
    args = lab.options(__doc__, seconds=20)
    with lab.room_for(MAX_PARTICIPANTS):
        runs = [bisect(args.participants, args.seconds, args.mosquitto, n) for n in (1, args.workers)]
    print_table(lab.HEADER, [row for rows in runs for row in rows])


if __name__ == "__main__":
    main()
