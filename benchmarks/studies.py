"""The papers' methods on the real recordings, under their own protocols and leak-free ones.

Name some runs to do only those. Each run's report and tables are kept in benchmarks/results/studies/.
"""

import argparse
import subprocess
import sys
from pathlib import Path

from arousal_rt.core.files import write_csv
from arousal_rt.training.data.manifest import read_manifest
from benchmarks.common import data_folder

RESULTS = Path(__file__).parent / "results" / "studies"
_TWO = ("--classes", "relax,arithmetic")
RUNS = {
    "insight": ("insight-stress", "insight_stress", None),
    "insight-windows": ("insight-stress", "insight_stress", None, "--window", "10"),
    "bands": ("band-statistics", "sam40", None, *_TWO),
    "genetic": ("genetic-selection", "sam40", 6, *_TWO),
    "genetic-shuffled": ("genetic-selection", "sam40", 6, *_TWO, "--shuffle-labels"),
}
"""The preset, the data, how many of its people (None for all), and more options."""


def manifest_of(data, people):
    """A data set's manifest, or one of its first few people."""
    manifest = data_folder() / data / "manifest.csv"
    if people is None:
        return manifest
    segments = read_manifest(manifest, "condition")
    first = list(dict.fromkeys(each.participant for each in segments))[:people]
    rows = [(each.path, each.participant, each.label) for each in segments if each.participant in first]
    write_csv(RESULTS / f"{data}.csv", ("path", "participant", "condition"), rows)
    return RESULTS / f"{data}.csv"


def main(names=()):
    RESULTS.mkdir(parents=True, exist_ok=True)
    for name in names or RUNS:
        preset, data, people, *options = RUNS[name]
        print(f"### {name}\n\n```", flush=True)
        study = ["study", preset, manifest_of(data, people), "--label", "condition", *options]
        subprocess.run([sys.executable, "-m", "arousal_rt", *study, "-o", RESULTS / name], check=True)
        print("```\n", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="RUN", help=", ".join(RUNS))
    names = parser.parse_args().names
    if unknown := [name for name in names if name not in RUNS]:
        parser.error(f"there is no run {unknown[0]}. Choose from {', '.join(RUNS)}.")
    main(names)
