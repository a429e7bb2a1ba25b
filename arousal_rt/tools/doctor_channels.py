"""What `doctor` says of each channel. It needs no electrode names, so it serves before those are known."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from arousal_rt.core.arrays import Ints
from arousal_rt.core.errors import InputError
from arousal_rt.core.score import FAULTS, NOT_EEG
from arousal_rt.core.settings import Settings
from arousal_rt.core.stream import Chunk, StreamInfo
from arousal_rt.dsp.quality.detector import signal_to_noise
from arousal_rt.dsp.quality.not_eeg import SPECTRUM_SECONDS
from arousal_rt.features.stream import FeatureStream

_REMEDIES = {
    "missing": "no values. Check that the channel is switched on in the headset's software",
    "railed": "the input is saturated, so the electrode is off. Refit it; if all are, refit the reference",
    "flat": "flat. Check the lead, or --unit if all channels are flat",
    "contact": "the headset reports poor contact. Move hair aside, and wet or gel the sensor",
    "mains": "mains hum. Improve the contact, and move away from power cables",
    "jump": "sudden jumps. Tighten the electrode and secure its lead",
    "muscle": "muscle activity. Ask the participant to relax the jaw, forehead and neck",
    "amplitude": "too large. Keep still and refit the electrode, or check --unit if all channels are",
    "repeating": "the same samples are repeating, so a buffer is stuck. Restart the headset and its software",
    "white noise": "white noise, not EEG. Check the lead, and that the sender streams the headset itself",
    "pure tone": "a pure tone, not EEG. Switch off the amplifier's test signal or impedance check",
    "pure hum": "mains hum with no EEG under it. Connect the electrode, and check reference and ground",
    "identical": "one identical signal on all channels. Refit the reference, and check for bridging gel and "
    "the sender's channel map",
    "off skin": "the sensor is off the skin. Move hair aside, wet the sensor and press it on",
}
_BLINK = FAULTS.index("blink")


def judge_channels(
    info: StreamInfo, chunks: Sequence[Chunk], settings: Settings
) -> tuple[list[str], list[str]]:
    """The facts, with a line for each channel; and what to fix."""
    stream = FeatureStream(info, [], settings, needs_frontal_pair=False)
    batches = [windows for chunk in chunks for windows in stream.windows.feed(chunk)]
    if not batches:
        raise InputError("Too little unbroken signal came to judge the channels. Try a longer --duration.")
    faults = np.concatenate([batch.faults for batch in batches])
    tested = np.concatenate([batch.times for batch in batches]) >= chunks[0].times[0] + SPECTRUM_SECONDS
    snr = [signal_to_noise(*both) for b in batches for both in zip(b.power, b.clean_power, strict=True)]
    facts = []
    bad: dict[str, list[str]] = {}
    for name, seen, ratio in zip(info.channels, faults.T, np.median(snr, axis=0), strict=True):
        fault = _commonest(seen[tested]) if tested.any() else "ok"
        if fault not in NOT_EEG:
            fault = _commonest(seen)
        good = 0 if fault in NOT_EEG else np.mean((seen == 0) | (seen == _BLINK))
        noise = f", signal to noise {ratio:.0f} dB" if np.isfinite(ratio) and fault not in NOT_EEG else ""
        facts.append(f"{name:<5} {fault:<11} good in {good:4.0%} of windows{noise}")
        if fault != "ok":
            bad.setdefault(fault, []).append(name)
    kinds = {each.start: each.kind for batch in batches for each in batch.corrections}
    if blinks := Counter(kinds.values())["blink"]:
        facts.append(f"blinks: {blinks} corrected. Blinking is normal, and says nothing against an electrode")
    elif (faults == _BLINK).any():
        facts.append(
            "blinks: left out of the scores. Blinking is normal, and says nothing against an electrode"
        )
    if not tested.any():
        facts.append(f"not tested for signals that are not EEG, which takes over {SPECTRUM_SECONDS} s")
    return facts, [f"{', '.join(names)}: {_REMEDIES[fault]}." for fault, names in bad.items()]


def _commonest(faults: Ints) -> str:
    """The commonest fault of a channel's windows, or "ok" if half of them have none but blinks."""
    found = faults[(faults != 0) & (faults != _BLINK)]
    return FAULTS[np.bincount(found).argmax()] if 2 * len(found) > len(faults) else "ok"
