"""Sentences about how a recording's EEG became scores, each with its CRED-nf item."""

from collections.abc import Iterator, Sequence

from arousal_rt.core.documents import validate
from arousal_rt.core.montage import find_frontal_pair
from arousal_rt.core.settings import Settings
from arousal_rt.core.stream import StreamInfo
from arousal_rt.decoding.model import Model
from arousal_rt.dsp.design import ORDER, fitted
from arousal_rt.dsp.stream import LONGEST_BRIDGE
from arousal_rt.recording.loader import Session

Statement = tuple[str, str]
"""A CRED-nf item's number, and a sentence."""

_FAMILIES = {"chebyshev1": "Chebyshev I", "chebyshev2": "Chebyshev II", "elliptic": "elliptic"}
_CLEANINGS = {
    None: "The EEG was not re-referenced before scoring.",
    "car": "The EEG was re-referenced to the common average.",
    "r-car": "The reference was the common average, or each channel's neighbours during eye movements.",
    "et-ica": "Eye artifacts were removed by an ICA that was fitted beforehand (ET-ICA).",
}


def processing(session: Session) -> Iterator[Statement]:
    """From the recorded settings, models and versions."""
    settings = validate(Settings, session.scorer["settings"], str(session.path))
    info = session.eeg().info
    pair = listed([info.channels[index] for index in find_frontal_pair(info.channels) or ()])
    held = [model["cleaning"]["method"] for model in session.scorer["models"] if model.get("cleaning")]
    yield "3d", _CLEANINGS[held[0] if held else settings.clean]
    yield from (("3d", text) for text in _artifacts(session, settings, info, pair))
    yield "4a", _power(settings, info)
    if pair:
        kind = "logarithmic" if settings.power == "log" else "linear"
        yield "4a", f"The arousal and valence ratios came from {kind} alpha and beta power at {pair}."
        yield from (("4a", text) for text in (*_decoders(session), _baseline(session), _finishing(settings)))
    else:
        yield "4a", "The montage had no frontal pair, so there were no arousal or valence scores."
    origin = f"a headset of the profile {info.device}" if info.device else f"the source “{info.name}”"
    yield "4e", f"EEG came from {origin} at {info.rate:g} Hz, in the channels {listed(info.channels)}."
    others = ", ".join(
        f"{name} {number}" for name, number in session.versions.items() if name != "arousal-rt"
    )
    yield "4e", f"The software was arousal-rt {session.versions.get('arousal-rt')} ({others})."


def listed(items: Sequence[str]) -> str:
    """As in “a, b and c”."""
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def _artifacts(session: Session, settings: Settings, info: StreamInfo, pair: str) -> Iterator[str]:
    yield (
        "Each channel was checked online for lost samples, saturation, flatness, poor contact, mains hum at "
        f"{settings.mains or '50 or 60'} Hz, jumps, muscle activity and large amplitudes such as blinks."
    )
    if session.format_version == 1:
        yield (
            f"Artifacts were not corrected. No score was given unless {pair}, and most channels in all, were "
            "good, nor while a quarter of the channels showed muscle activity."
        )
    else:
        if settings.correct and len(info.channels) >= 4:
            yield "Blinks, eye movements and artifacts common to all channels were corrected online."
        else:
            yield "Artifacts were not corrected."
        yield (
            "Stretches with an uncorrected artifact were left out of each window, and feedback paused when "
            "too little was left or the signal was not EEG."
        )
    yield f"Gaps of up to {LONGEST_BRIDGE:g} s were bridged, and longer ones restarted the window."


def _power(settings: Settings, info: StreamInfo) -> str:
    edges = {name: fitted(band, info.rate) for name, band in settings.bands.items()}
    bands = [f"{name} ({band[0]:g}–{band[1]:g} Hz)" for name, band in edges.items() if band]
    family = _FAMILIES.get(settings.filter, settings.filter.capitalize())
    return (
        f"Causal {family} band-pass filters of order {ORDER} gave the power of {listed(bands)} in a sliding "
        f"window of {settings.window:g} s, {settings.update_rate:g} times a second."
    )


def _decoders(session: Session) -> Iterator[str]:
    for stored in session.scorer["models"]:
        model = Model.model_validate({key: value for key, value in stored.items() if key != "sha256"})
        yield f"The {model.target} score was 2p − 1, with p from {_classifier(model, str(stored['sha256']))}"
    for event in session.events_of("verdict", "model", "decoder"):
        if event.kind == "verdict":
            done = "checked" if event.data["checked"] else "fitted and tested"
            yield f"A personal {event.data['target']} decoder was {done} on {event.data['blocks']} blocks."
            yield from (result["text"] for result in event.data["results"])
        elif event.kind == "model":
            model = Model.model_validate(event.data["model"])
            yield f"From then on {model.target} came from {_classifier(model, event.data['sha256'])}"
        else:
            yield f"By the {event.data['by']}'s choice, the session {event.label}."


def _classifier(model: Model, sha256: str) -> str:
    """Its name and what it stores of its accuracy, up to the end of the sentence."""
    features = listed([feature.kind.replace("_", " ") for feature in model.features])
    text = f"the classifier “{model.name}” (features: {features}; SHA-256 {sha256[:12]}…)."
    if model.fallback:
        text += " It fell back on EEG alone whenever another stream was lacking."
    if (auc := model.held_out_auc) is not None:
        p = f", p = {p:.2g}" if isinstance(p := model.about.get("p"), float) else ""
        verdict = f", and its verdict was “{model.verdict}”" if model.verdict else ""
        text += f" Its stored AUC on held-out data was {auc:.2f}{p}{verdict}."
    if model.warning:
        text += " Its scores may therefore be noise."
    elif not model.verdict:
        text += " It holds no verdict from a calibration."
    return text


def _baseline(session: Session) -> str:
    spans = [event.data["seconds"] for event in session.events if event.kind == "baseline"]
    given = session.scorer["baseline"]
    if not any(model["with_baseline"] for model in session.scorer["models"]) or not (spans or given):
        return "The classifiers used no baseline."
    if spans:
        where = f"the first {spans[-1]:g} s of the baseline block"
    else:
        where = "an earlier rest recording" if isinstance(given, dict) else f"the first {given:g} s"
    return f"Features were taken relative to {where}."


def _finishing(settings: Settings) -> str:
    clipped = (
        f"clipped to percentile {settings.clip:g} of their size over the last {settings.clip_horizon:g} s"
    )
    smoothed = f"smoothed with a time constant of {settings.smooth:g} s"
    return (
        f"Scores were {clipped if settings.clip < 100 else 'not clipped'}, "
        f"and {smoothed if settings.smooth else 'not smoothed'}."
    )
