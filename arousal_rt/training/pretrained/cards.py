"""The cards that go with the shipped models."""

from collections.abc import Mapping
from textwrap import fill

from arousal_rt.training.evaluation.results import Evaluation
from arousal_rt.training.pretrained.fitting import ModelDesign
from arousal_rt.training.pretrained.trial import Case, Result

CREDITS = {
    "eegmat": "rest against mental arithmetic; Neurocom, 19 channels. Zyma et al. 2019, PhysioNet, "
    "doi:10.13026/C2JQ1P, ODC-By 1.0",
    "insight_stress": "relaxing music against a horror video; EMOTIV Insight, 5 channels. Mane 2023, "
    "doi:10.17632/wnshbvdxs2.1, CC BY 4.0",
    "gameemo": "calm and funny against boring and horror games; EMOTIV EPOC+, 14 channels. "
    "Alakus et al. 2020, doi:10.17632/b3pn4kwpmn.3, CC BY 4.0",
    "fusion": "rest against problem solving; EMOTIV EPOC+, 14 channels. doi:10.17632/8c26dn6c7w.1, CC BY 4.0",
    "seqlearn": "memorising 3 against 9 letters; Muse, 4 channels. Papakostas et al. 2017; "
    "the licence is partly unstated",
    "sam40": "rest against three tasks; EMOTIV Flex, 32 channels. Ghosh et al., "
    "doi:10.6084/m9.figshare.14562090.v1, CC BY 4.0",
}

_METHOD = """Each person is left out of fitting and calibration in turn, and scored by the live pipeline with
its default settings: 2 s windows, artifacts corrected, no smoothing.
Their baseline is the first 30 s of their low-arousal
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
        "The publisher's cleaning left `sam40` with a nearly flat spectrum, unlike a live headset's.",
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


def card(design: ModelDesign, results: Mapping[Case, Result], elsewhere: Mapping[str, Evaluation]) -> str:
    """The card as Markdown."""
    other = "valence" if design.target == "arousal" else "arousal"
    lines = [f"# The pretrained {design.target} model", "", fill(_summary(design, results), 110), ""]
    lines += ["## New people, in the data sets that it was trained on", "", fill(_METHOD, 110), ""]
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
    lines += ["", "## Other tasks and headsets", "", *_elsewhere(elsewhere)]
    lines += ["", "## Limits", "", *(_item(text) for text in _LIMITS[design.target]), "", "## Data", ""]
    lines += [
        _item(f"`{name}`, {share:.0%} of the loss: {CREDITS[name]}.") for name, share in design.shares.items()
    ]
    lines += [_item(f"`{name}`, for tests only: {CREDITS[name]}.") for name in elsewhere]
    closing = (
        "Each is part of the published set. Who is who in `insight_stress` is model-labelled from the files' "
        "headers. `make models` rewrites this card; `docs/models.md` gives the method."
    )
    return "\n".join([*lines, "", fill(closing, 110), ""])


def _elsewhere(results: Mapping[str, Evaluation]) -> list[str]:
    if not results:
        return ["No other data set has labels for this score, so it is untested there."]
    introduction = (
        "The shipped weights, on data sets that never entered the fit. The baseline is the first low "
        "segment, up to 30 s. An AUC of 0.5 is chance. Test the model on each person before relying on it: a "
        "calibration does that, and fits a personal one."
    )
    rows = [
        f"| `{name}` | {len(set(r.examples.participants))} | {r.per_person['auc']} "
        f"| {r.per_person['balanced_accuracy']} | {r.examples.valid.mean():.0%} |"
        for name, r in results.items()
    ]
    header = ["| Data | People | AUC | Balanced accuracy | Valid |", "|---|---|---|---|---|"]
    return [fill(introduction, 110), "", *header, *rows]


def _summary(design: ModelDesign, results: Mapping[Case, Result]) -> str:
    features = "the left-right differences in log band power" if design.mirrored else "log band power"
    text = f"Logistic regression on {features} at {', '.join(design.regions)}."
    if design.target == "arousal":
        return (
            f"{text} It runs on any montage with a frontal pair, and is better with a baseline. **It works "
            "on recordings like its training data, and is near chance on three other data sets.**"
        )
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
