"""Scores as a CSV table."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path

from arousal_rt.core.files import csv_text, csv_writer
from arousal_rt.core.score import Score


def write_scores(path: Path, scores: Iterable[Score]) -> Counter[str | None]:
    """Write a row per score, as they come. Returns the count of each `reason`; None is a valid score."""
    reasons: Counter[str | None] = Counter()
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv_writer(file)
        table.writerow(field.name for field in fields(Score))
        for score in scores:
            reasons[None if score.valid else score.reason] += 1
            numbers = (score.arousal, score.valence, score.arousal_ratio, score.valence_ratio)
            verdict = ("true" if score.valid else "false", score.reason and csv_text(score.reason))
            table.writerow(
                (score.time, score.seq, *numbers, score.quality, *verdict, score.level, score.corrected)
            )
    return reasons
