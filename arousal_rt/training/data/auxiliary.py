"""What training needs to know of cleaning, and of the streams beside the EEG."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from arousal_rt.core.arrays import Bools
from arousal_rt.core.auxiliary import AuxiliarySettings, AuxiliaryStream, Kind, of_kind
from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import CleaningMethod, InputSettings
from arousal_rt.core.stream import Recording
from arousal_rt.dsp.ocular.cleaning import Cleaning
from arousal_rt.features.base import FeatureSet
from arousal_rt.features.peripheral_base import PeripheralSet
from arousal_rt.training.data.examples import Examples
from arousal_rt.training.data.manifest import Segment


def inputs_of(segment: Segment, inputs: InputSettings | None) -> InputSettings:
    """`inputs`, with the auxiliary streams that the manifest names for this segment's recording."""
    inputs = inputs or InputSettings()
    if not segment.auxiliary:
        return inputs
    given = inputs.extras or AuxiliarySettings()
    start = given.start if segment.auxiliary_start is None else segment.auxiliary_start
    auxiliary = replace(given, sources=(*given.sources, *segment.auxiliary), start=start)
    return inputs.model_copy(update={"extras": auxiliary})


def cleaning_for(
    method: CleaningMethod | None, segments: Sequence[Segment], inputs: InputSettings
) -> Cleaning | None:
    """The cleaning that `--clean` asks for. ET-ICA is fitted on the first recording, without its labels."""
    if method != "et-ica":
        return method and Cleaning(method=method)
    if len({segment.participant for segment in segments}) > 1:
        raise InputError(
            "ET-ICA is fitted to one head, but these recordings are of several people. Run `clean` "
            "on each and train on the results; then add each new person's with `clean --save-model`."
        )
    from arousal_rt.training.data.eyes import EyeRecording

    return EyeRecording(segments[0].path, inputs_of(segments[0], inputs)).cleaning()


def stream_of(recording: Recording, kind: Kind) -> AuxiliaryStream:
    """The stream that features of this kind are made of. A recording without it is refused."""
    if stream := of_kind(next(recording.chunks()).auxiliary, kind):
        return stream
    raise InputError(
        f"The recording has no {kind} stream. Name its file in the manifest's column extra, or with --extra."
    )


def eeg_columns(sets: Sequence[FeatureSet], examples: Examples) -> Bools | None:
    """Which features a fused model can fall back on. None unless it has both EEG and other streams."""
    others = {name for features in sets if isinstance(features, PeripheralSet) for name in features.names()}
    eeg = np.array([name not in others for name in examples.names])
    return eeg if eeg.any() and not eeg.all() else None
