"""The cards that go with the shipped models."""

from collections.abc import Mapping
from textwrap import fill

from arousal_rt.training.pretrained.fitting import ModelDesign
from arousal_rt.training.pretrained.trial import Case, Result

CREDITS = {
    "eegmat": "rest against mental arithmetic; Neurocom, 19 channels. Zyma et al. 2019, PhysioNet, "
    "doi:10.13026/C2JQ1P, ODC-By 1.0",
    "insight_stress": "relaxing music against a horror video; EMOTIV Insight, 5 channels. Mane 2023, "
    "doi:10.17632/wnshbvdxs2.1, CC BY 4.0",
    "gameemo": "calm and funny against boring and horror games; EMOTIV EPOC+, 14 channels. "
    "Alakus et al. 2020, doi:10.17632/b3pn4kwpmn.3, CC BY 4.0",
}

_METHOD = """Each person is left out of fitting and calibration in turn, and scored by the live pipeline with
its default settings: 2 s windows, no smoothing. Their baseline is the first 30 s of their low-arousal
recording, which is not scored. An invalid window counts as a score of 0. Figures are means over people, with
95% bootstrap intervals. Calibration error is the mean gap between the stated probability and the observed
frequency."""

_LIMITS = {
    "arousal": (
        "24 designs were compared on these same people, so expect a little less on others.",
        "The labels are tasks, not ratings. The score says how far the EEG resembles a demanding task rather "
        "than rest, and cannot tell effort from fear or excitement.",
        "The baseline comes from the same recording as the low class, and in `eegmat` rest always comes "
        "first, so drift between recordings may flatter the figures. The model is linear, so it cannot score "
        "mere distance from the baseline.",
        "The headset rows use the nearest electrodes of the `eegmat` cap, whose publisher removed artifacts. "
        "They show the effect of the montage, not of that headset.",
        "Much of the weight is on frontal delta and on gamma, where small eye movements and mild muscle "
        "tension show too. `docs/quality.md` measures how far artifacts move the score.",
        "It does not transfer to `sam40`, whose publisher's cleaning left a nearly flat spectrum.",
        "Without a baseline, compare scores only within one person and session.",
    ),
    "valence": (
        "Two designs were compared. The one that was not kept treats both sides of the head alike, and so "
        "learns horror against music, which is arousal as much as valence.",
        "In `insight_stress`, valence and arousal change together. `gameemo` separates them, but only two of "
        "its people have both classes.",
        "Its probabilities are not calibrated: at chance, that would make the score a constant.",
    ),
}


def card(design: ModelDesign, results: Mapping[Case, Result]) -> str:
    """The card as Markdown."""
    other = "valence" if design.target == "arousal" else "arousal"
    lines = [f"# The pretrained {design.target} model", "", fill(_summary(design, results), 110), ""]
    lines += ["## Accuracy on new people", "", fill(_METHOD, 110), ""]
    lines += [
        "| Data | Channels | Baseline | People | AUC | Balanced accuracy | Valid | Calibration error "
        f"| r with {other} |",
        "|---|---|---|---|---|---|---|---|---|",
    ]
    lines += [
        f"| `{dataset}` | {montage} | {'yes' if baseline else 'no'} | {r.people} | {r.auc} "
        f"| {r.balanced_accuracy} | {r.valid:.0%} | {r.calibration_error:.2f} | {r.correlation:+.2f} |"
        for (dataset, montage, baseline), r in results.items()
    ]
    lines += ["", "## Limits", "", *(_item(text) for text in _LIMITS[design.target]), "", "## Data", ""]
    lines += [
        _item(f"`{name}`, {share:.0%} of the loss: {CREDITS[name]}.") for name, share in design.shares.items()
    ]
    closing = (
        "Each is part of the published set. Who is who in `insight_stress` is model-labelled from the files' "
        "headers. `make models` rebuilds the model and this card; `docs/models.md` gives the method."
    )
    return "\n".join([*lines, "", fill(closing, 110), ""])


def _summary(design: ModelDesign, results: Mapping[Case, Result]) -> str:
    features = "the left-right differences in log band power" if design.mirrored else "log band power"
    text = f"Logistic regression on {features} at {', '.join(design.regions)}."
    if design.target == "arousal":
        return f"{text} It serves any montage with a frontal pair, and is better with a baseline."
    shown = any(result.auc.low > 0.5 for result in results.values())
    verdict = (
        "Its evidence is thin."
        if shown
        else "No interval below lies above chance (AUC 0.5): nothing shows that it measures valence in a "
        "new person."
    )
    return f"**Experimental.** {verdict} {text} Use `calibrate` for a personal model, and read its accuracy."


def _item(text: str) -> str:
    return fill(text, 110, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False)
