"""Tests both models and writes their cards, and fits them anew if asked."""

import argparse
import sys
from pathlib import Path

from threadpoolctl import threadpool_limits

from arousal_rt.core.errors import InputError
from arousal_rt.decoding.model import pretrained
from arousal_rt.training.pretrained.cards import CREDITS, card
from arousal_rt.training.pretrained.designs import AROUSAL, VALENCE
from arousal_rt.training.pretrained.fitting import fit, rows_of
from arousal_rt.training.pretrained.people import load_people
from arousal_rt.training.pretrained.trial import on_new_people, on_other_data


def rebuild(data: Path, output: Path, refit: bool) -> None:
    """Write the card of each model into `output`.

    New weights change everyone's scores, so the shipped ones stay unless they are to be `refit`.
    """
    designs = (AROUSAL, VALENCE)
    people = [
        [p for name in design.shares for p in load_people(data / name, design.target)] for design in designs
    ]
    models = [
        fit(design, [rows_of(p, design) for p in own]) if refit else pretrained(design.target)
        for design, own in zip(designs, people, strict=True)
    ]
    output.mkdir(parents=True, exist_ok=True)
    for design, own, model, other in zip(designs, people, models, reversed(models), strict=True):
        elsewhere = {name: on_other_data(model, data / name) for name in design.tested_on}
        text = card(design, on_new_people(design, own, other), elsewhere)
        if refit:
            about = {"card": f"{design.target}.md", **{name: CREDITS[name] for name in design.shares}}
            model.model_copy(update={"about": about}).save(output / f"{design.target}.json")
        (output / f"{design.target}.md").write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog=f"python -m {__package__}", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds the data sets")
    parser.add_argument("output", type=Path, help="the folder to write to")
    parser.add_argument("--refit", action="store_true", help="replace the weights as well as the cards")
    args = parser.parse_args()
    try:
        with threadpool_limits(1):
            rebuild(args.data, args.output, args.refit)
    except (InputError, OSError) as error:
        print(error, file=sys.stderr)
        sys.exit(2)
