"""Each channel's fault in a window, from the counts of what was found in its blocks."""

import numpy as np

from arousal_rt.core.arrays import Bools, Floats, Ints
from arousal_rt.core.score import FAULTS
from arousal_rt.dsp.probes import BETA, FIRST_ALIAS, GAMMA, HUM, STEPS, WIDE
from arousal_rt.dsp.quality.detector import BLINK, BRIDGED, CONTACT, FLAT, MISSING, RAILED, SPOILED

MAX_ALIAS_SHARE = 0.6  # of beta power
MAX_SPOILED = 0.5  # of a window, as are the next two
MAX_BRIDGED = 0.25
MAX_FLAT = 0.1

LASTING = np.array([name not in ("ok", "blink", "jump", "muscle", "amplitude") for name in FAULTS])
"""For each of FAULTS, whether it condemns the whole window. The others end with their artifact."""
_LASTING_FINDINGS = np.array([MISSING, BRIDGED, RAILED, FLAT, CONTACT, HUM])
_PLAIN = np.isin(FAULTS, ("missing", "railed", "flat", "contact"))


def classify(share: Floats, ongoing: Bools) -> tuple[Ints, Bools]:
    """Each channel's fault, and whether the clean part of its window is usable: both (n_windows, n_channels).

    `share` is (N_FINDINGS, n_windows, n_channels), the share of a window's blocks that have each finding.
    `ongoing` says where the newest block is spoiled, which is a fault even if the rest is usable.
    """
    ruined = share[SPOILED] > MAX_SPOILED
    disturbed = ruined | ongoing
    faults = np.zeros(ruined.shape, dtype=int)
    if not (np.count_nonzero(disturbed) or np.count_nonzero(share.take(_LASTING_FINDINGS, axis=0))):
        return faults, ~ruined
    tests = {
        "missing": (share[MISSING] > 0) | (share[BRIDGED] > MAX_BRIDGED),
        "railed": share[RAILED] > 0,
        "flat": share[FLAT] > MAX_FLAT,
        "contact": share[CONTACT] > 0,
        "mains": share[HUM] > 0,
        "blink": disturbed & (share[BLINK] > 0) & (2 * share[BLINK] >= np.maximum(share[WIDE], share[GAMMA])),
        "jump": disturbed & (share[STEPS] > 0),
        "muscle": disturbed & (share[GAMMA] > 0),
        "amplitude": disturbed,
    }
    for name, failed in reversed(tests.items()):  # so the first that fails names the fault
        faults[failed] = FAULTS.index(name)
    usable = ~(LASTING[faults] | ruined)
    faults[disturbed & (share[BRIDGED] > 0) & ~LASTING[faults]] = FAULTS.index("missing")
    return faults, usable


def mark_aliases(probes: Floats, faults: Ints, usable: Bools) -> None:
    """Note where aliases of the mains pass for beta, given (n_windows, n_probes, n_channels) power."""
    aliased = probes[:, FIRST_ALIAS:].sum(axis=1) > MAX_ALIAS_SHARE * probes[:, BETA]
    faults[aliased & ~LASTING[faults]] = FAULTS.index("mains")
    usable[aliased] = False


def mark_not_eeg(verdicts: Ints, faults: Ints, usable: Bools) -> None:
    """Note what is not EEG, unless a plainer fault explains it. All are (n_windows, n_channels)."""
    not_eeg = verdicts > 0
    np.copyto(faults, verdicts, where=not_eeg & ~_PLAIN[faults])
    usable[not_eeg] = False
