"""The studies by name, and running one on labelled recordings."""

import logging
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from arousal_rt.core.documents import validate
from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings
from arousal_rt.features.base import FeatureSet
from arousal_rt.features.headset import Contact
from arousal_rt.training.data.examples import Examples
from arousal_rt.training.data.extract import Recipe, extract
from arousal_rt.training.data.manifest import Segment
from arousal_rt.training.data.picking import file_opener
from arousal_rt.training.options import StudyOptions
from arousal_rt.training.studies import band_statistics, genetic_selection, insight_stress
from arousal_rt.training.studies.design import MIN_PER_CLASS
from arousal_rt.training.studies.findings import Findings
from arousal_rt.training.studies.rows import per_segment, with_status

log = logging.getLogger(__name__)


class Preset(NamedTuple):
    """One paper's method."""

    title: str
    source: str
    features: Sequence[FeatureSet]
    run: Callable[[Examples, StudyOptions], Findings]
    tables: tuple[str, ...]
    """The names of its CSV files."""
    per_class: int | None
    window: float
    """Seconds of a row, if the paper has windows or the segments are too few to be rows."""
    pooled: tuple[float, float] | None = None
    """If the paper has a row for each segment: the length and step of the windows that add up to one."""
    personal: bool = True
    """Whether it fits each person alone."""


_NOT_FALLER = (
    " The paper used the flight simulator data of Faller et al. (2019). Results from other recordings test "
    "its method, and do not reproduce its figures."
)

PRESETS = {
    "band-statistics": Preset(
        "Band statistics",
        "After Natarajan, Zhou, Yangyi and Sun, Detecting Arousal States from Physiological Signals Using "
        "EEG-Based Features." + _NOT_FALLER,
        band_statistics.FEATURES,
        band_statistics.run,
        ("means", "people"),
        window=10,
        per_class=12,
        pooled=(1, 1),
    ),
    "insight-stress": Preset(
        "Stress from Welch band power",
        "After Al Majzoub, Lamsal and Hernyes (2025), EEG Based Mental Stress Detection.",
        insight_stress.FEATURES,
        insight_stress.run,
        ("criteria", "models", "classes", "shapiro-wilk", "kruskal-wallis", "dunn"),
        window=10,
        per_class=None,
        pooled=(2, 1),  # at 128 Hz, these are Welch's own segments
        personal=False,
    ),
    "genetic-selection": Preset(
        "Genetic feature selection",
        "After Sheikhian, Ghoshuni, Azarnoosh and Khalilzadeh (2024), doi:10.4103/jmss.jmss_65_23."
        + _NOT_FALLER,
        genetic_selection.FEATURES,
        genetic_selection.run,
        ("means", "people", "ranges", "selected"),
        window=2,
        per_class=None,
    ),
}


def default_window(preset: Preset, segments: Sequence[Segment], classes: Sequence[str]) -> float | None:
    """None for a row for each segment, if the paper has that and most people have enough segments."""
    if not preset.pooled:
        return preset.window
    counts = Counter((each.participant if preset.personal else "", each.label) for each in segments)
    people = {person for person, _ in counts}
    enough = [all(counts[person, label] >= MIN_PER_CLASS for label in classes) for person in people]
    if 2 * sum(enough) >= len(enough):
        return None
    log.warning(
        "The paper has a row for each segment, which takes %d or more of each class. These recordings have "
        "fewer, so windows of %g s stand in.",
        *(MIN_PER_CLASS, preset.window),
    )
    return preset.window


def run_study(
    preset: Preset,
    segments: Sequence[Segment],
    classes: Sequence[str],
    inputs: InputSettings,
    options: StudyOptions,
) -> Findings:
    """Run the preset on rows in which, as in the papers, no artifact is corrected or rejected."""
    if len(classes) < 2:
        raise InputError(
            f"A study compares classes, but the only one is {classes[0]}. Check --label and --classes."
        )
    window, step = (options.window,) * 2 if options.window else preset.pooled or (preset.window,) * 2
    given = {"features": preset.features, "window": window, "step": step, "keep_bad": True, "correct": False}
    examples = extract(segments, validate(Recipe, given, "Options"), inputs, classes)
    if Contact() in preset.features:
        examples = with_status(examples, segments, file_opener(inputs), window)
    examples = examples.usable() if options.window else per_segment(examples)
    return preset.run(examples.shuffled(options.seed) if options.shuffle_labels else examples, options)
