"""Accuracy of `calibrate` on SAM 40: trained on two of a person's trials, and tested on the third."""

import argparse
import logging

import numpy as np
from sklearn.metrics import roc_auc_score

from arousal_rt.cli.commands import calibrate as command
from arousal_rt.cli.options.features import recipe
from arousal_rt.cli.options.method import method
from arousal_rt.training.calibration import calibrate
from arousal_rt.training.data.manifest import read_manifest
from arousal_rt.training.data.picking import file_opener
from benchmarks.common import data_folder, print_table

CASES = ("", "--features log-power", "--window 4")
"""Options of the command. The first case is its defaults."""


def calibrations(segments, options):
    parser, opener = argparse.ArgumentParser(), file_opener(None)
    command.add_arguments(parser)
    args = parser.parse_args(["-o", "unwritten.json", *options.split()])
    chosen = recipe(args, opener(segments[0]).info)
    for person in dict.fromkeys(segment.participant for segment in segments):
        own = [segment for segment in segments if segment.participant == person]
        yield calibrate(person, "arousal", own, ("low", "high"), chosen, method(args), opener)


def figures(result):
    """One person's AUC over all trials, mean AUC within a trial, balanced accuracy and valid share."""
    examples, high = result.examples, result.probabilities[:, 1]
    trials = [examples.trials == trial for trial in np.unique(examples.trials)]
    within = np.mean([roc_auc_score(examples.labels[rows], high[rows]) for rows in trials])
    return result.pooled["auc"].value, within, result.pooled["balanced_accuracy"].value, examples.valid.mean()


def summary(people):
    """Means over people, the AUCs with their 95% bootstrap intervals."""
    people = np.array(people)
    draws = np.random.default_rng(0).choice(people, (10_000, len(people))).mean(axis=1)
    mean, (low, high) = people.mean(axis=0), np.percentile(draws, (2.5, 97.5), axis=0)
    aucs = (f"{mean[i]:.3f} ({low[i]:.2f} to {high[i]:.2f})" for i in (0, 1))
    return [*aucs, f"{mean[2]:.3f}", f"{mean[3]:.0%}"]


def main():
    logging.getLogger("arousal_rt").setLevel(logging.ERROR)  # the same notices for every person
    segments = read_manifest(data_folder() / "sam40" / "manifest.csv", "arousal")
    rows = []
    for options in CASES:
        pairs = [(figures(one.personal), figures(one.pretrained)) for one in calibrations(segments, options)]
        personal, pretrained = zip(*pairs, strict=True)
        if not options:
            rows.append(["Pretrained, with a baseline", *summary(pretrained), ""])
        better = f"{sum(own[0] > shipped[0] for own, shipped in pairs)} of {len(pairs)}"
        rows.append([f"Personal, {f'`{options}`' if options else 'defaults'}", *summary(personal), better])
    print_table(
        ["Model", "AUC", "AUC within a trial", "Balanced accuracy", "Valid", "Beats pretrained"], rows
    )


if __name__ == "__main__":
    main()
