"""Tables of examples with a known answer."""

import numpy as np

from arousal_rt.training.data.examples import Examples


def planted(people=6, trials=2, classes=2, windows=6, features=6, effect=2.0, fingerprint=0.0, seed=0):
    """Feature k is raised by `effect` in class k, and each segment has its own offset of `fingerprint`."""
    random = np.random.default_rng(seed)
    person, trial, label, window = np.indices((people, trials, classes, windows)).reshape(4, -1)
    segment = np.arange(len(label)) // windows
    values = random.standard_normal((len(label), features))
    values += fingerprint * random.standard_normal((segment.max() + 1, features))[segment]
    values[np.arange(len(label)), label] += effect
    return Examples(
        values=values,
        names=tuple(f"f{i}" for i in range(features)),
        labels=label,
        classes=tuple("abcdef"[:classes]),
        participants=np.array([f"p{i}" for i in person]),
        trials=(trial + 1).astype(str),
        segments=segment,
        times=2.0 * (window + 1),
        valid=np.ones(len(label), dtype=bool),
    )
