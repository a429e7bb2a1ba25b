"""What users can set about training. Nothing here loads NumPy, so `--help` stays quick."""

from typing import Literal, Self

from pydantic import model_validator

from arousal_rt.core.documents import Strict
from arousal_rt.core.options import Names, option
from arousal_rt.core.settings import Bands

Classifier = Literal[
    "logistic", "ridge", "lda", "svm-linear", "svm-poly", "svm-rbf", "forest", "xgboost", "network"
]
Split = Literal["person", "trial", "personal", "window"]

_GENERATIONS = 30
_SETS = (
    "log-power, band-statistics, band-relations, welch, eight-bands, tangent, contact, battery; "
    "pupil, ppg, heart, eda, temperature, emg"
)
CLASSES = {"arousal": ("rest", "task"), "valence": ("unpleasant", "pleasant")}
"""The low and the high blocks of a calibration for each score."""
PERSONAL_STEP = 1.0
"""Seconds from one window of a calibration to the next."""


class LabelOptions(Strict):
    """Where the labels are, which of them to use, and which score they stand for."""

    label: str = option("label", "the manifest's column of labels", "COLUMN")
    markers: bool = option(False, "cut each recording at its markers, whose text is the label")
    classes: Names | None = option(
        None, "the labels to use, from low to high; A+B makes one class of two labels", "LOW,HIGH,..."
    )
    target: Literal["arousal", "valence"] | None = option(
        None, "the model's score (default: by --label, or arousal)"
    )


class FeatureOptions(Strict):
    """How recordings become rows, beside the window, filter and mains of `Settings`."""

    features: Names = option(("log-power",), f"{_SETS} (default log-power)", "SET,...")
    bands: Bands | None = option(None, "use these bands in place of a set's own", "NAME=LOW-HIGH,...")
    downsample: int | None = option(None, "keep every N-th sample in band-statistics", "N", ge=1, le=100)
    step: float | None = option(None, "time from one window to the next (default: the window)", "S", gt=0)
    baseline: float | None = option(
        None,
        "measure each person against the start of their first low segment, which is then left out",
        "SECONDS",
        gt=0,
    )
    emg: Literal["car", "bipolar", "none"] = option("none", "derivation of the EMG channels")


class MethodOptions(Strict):
    """The fitted steps, in the order in which they run."""

    genetic: bool = option(False, "choose features with the genetic selector")
    keep: int | None = option(None, "how many features it keeps (default: its cost decides)", "N", ge=1)
    fitness: Literal["leave-one-out", "training"] = option(
        "leave-one-out",
        "the error in its cost: a quick linear model's, or the classifier's own, as published",
    )
    generations: int = option(_GENERATIONS, "length of its search", "N", ge=1, le=10_000)
    pca: float | None = option(None, "keep N components, or a share of the variance", "N|SHARE", gt=0)
    adasyn: bool = option(False, "oversample the smaller classes in training")
    classifier: Classifier = option("logistic", "the last step")
    c: float | None = option(
        None, "inverse penalty of logistic, ridge or an SVM: lower is stronger", ge=1e-6, le=1e4
    )
    seed: int = option(0, "seed of all that is random", "N", ge=0, lt=2**31)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.pca and self.pca > 1 and not self.pca.is_integer():
            raise ValueError("pca is a whole number of components, or a share of the variance below 1")
        if not self.genetic and (self.keep or self.fitness == "training"):
            raise ValueError("keep and fitness are for the genetic selector, so add --genetic")
        if self.c and not self.classifier.startswith(("logistic", "ridge", "svm")):
            raise ValueError(f"{self.classifier} has no c, so leave it out")
        return self


class PersonalFeatureOptions(FeatureOptions):
    """The same, with the defaults of a personal model."""

    features: Names = option(("tangent", "log-power"), f"{_SETS} (default tangent,log-power)", "SET,...")
    step: float | None = option(PERSONAL_STEP, "time from one window to the next", "S", gt=0)


class PersonalMethodOptions(MethodOptions):
    """The same, with the default of a personal model."""

    classifier: Classifier = option("ridge", "the last step")


class ValidationOptions(Strict):
    """How a method is tested."""

    split: Split | None = option(
        None,
        "hold out people (the default), trials (the default for one person), trials with a model for each "
        "person, or shuffled windows, which leaks",
    )
    folds: int = option(10, "at most this many folds", "N", ge=2, le=10**6)
    refit: int | None = option(None, "take the p-value from N refits on shuffled labels", "N", ge=1, le=9999)


class WorkerOptions(Strict):
    """Where the folds run."""

    jobs: int = option(1, "processes for the folds", "N", ge=1, le=256)
    cluster: str | None = option(None, "run the folds on this Dask scheduler, as tcp://HOST:8786", "ADDRESS")


class StudyOptions(Strict):
    """What a user can change about a study."""

    window: float | None = option(
        None, "window length (default: a row for each segment; genetic-selection 2)", "S", gt=0
    )
    per_class: int | None = option(
        None,
        "the most rows of a class from one person (default all; band-statistics 12)",
        "N",
        ge=3,
        le=10**6,
    )
    relaxed: Names = option((), "insight-stress: the classes that count as relaxation", "A,B")
    shuffle_labels: bool = option(False, "a control: only leakage can then beat chance")
    seed: int = option(0, "seed of all that is random", "N", ge=0, le=2**30)
    keep: int | None = option(None, "genetic-selection: how many features to keep (default 100)", "N", ge=1)
    generations: int = option(_GENERATIONS, "genetic-selection: length of the search", "N", ge=1, le=10_000)
