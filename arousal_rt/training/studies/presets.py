"""The studies by name, and running one on labelled recordings."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from arousal_rt.core.documents import validate
from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings
from arousal_rt.features.base import FeatureSet
from arousal_rt.training.data.examples import Examples
from arousal_rt.training.data.extract import Recipe, extract
from arousal_rt.training.data.manifest import Segment
from arousal_rt.training.options import StudyOptions
from arousal_rt.training.studies import band_statistics, genetic_selection, insight_stress
from arousal_rt.training.studies.findings import Findings


class Preset(NamedTuple):
    """One paper's method."""

    title: str
    source: str
    features: Sequence[FeatureSet]
    run: Callable[[Examples, StudyOptions], Findings]
    window: float
    per_class: int | None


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
        window=10,
        per_class=12,
    ),
    "insight-stress": Preset(
        "Stress from Welch band power",
        "After Al Majzoub, Lamsal and Hernyes (2025), EEG Based Mental Stress Detection.",
        insight_stress.FEATURES,
        insight_stress.run,
        window=10,
        per_class=None,
    ),
    "genetic-selection": Preset(
        "Genetic feature selection",
        "After Sheikhian, Ghoshuni, Azarnoosh and Khalilzadeh (2024), doi:10.4103/jmss.jmss_65_23."
        + _NOT_FALLER,
        genetic_selection.FEATURES,
        genetic_selection.run,
        window=2,
        per_class=24,
    ),
}


def run_study(
    preset: Preset,
    segments: Sequence[Segment],
    classes: Sequence[str],
    inputs: InputSettings,
    options: StudyOptions,
) -> Findings:
    """Extract windows that do not overlap, keep even the bad ones as the papers do, and run the preset."""
    if len(classes) < 2:
        raise InputError(
            f"A study compares classes, but the only one is {classes[0]}. Check --label and --classes."
        )
    given = {"features": preset.features, "window": options.window, "step": options.window, "keep_bad": True}
    given["correct"] = False
    examples = extract(segments, validate(Recipe, given, "Options"), inputs, classes)
    return preset.run(examples.shuffled(options.seed) if options.shuffle_labels else examples, options)
