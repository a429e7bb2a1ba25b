"""The choices behind the two shipped models."""

from arousal_rt.training.pretrained.fitting import ModelDesign

_PAIRS = (
    ("Fp1", "Fp2"), ("F7", "F8"), ("F3", "F4"), ("T7", "T8"),
    ("C3", "C4"), ("P7", "P8"), ("P3", "P4"), ("O1", "O2"),
)  # fmt: skip

AROUSAL = ModelDesign(
    target="arousal",
    shares={"eegmat": 0.8, "insight_stress": 0.2},
    groups=(*_PAIRS, ("Fz",), ("Cz",), ("Pz",)),
    mirrored=False,
    c=50.0,
    c_without_baseline=100.0,
    tested_on=("fusion", "seqlearn", "sam40"),
)

# Arousal treats the two sides alike and valence sees only their difference, so neither can copy the other.
VALENCE = ModelDesign(
    target="valence",
    shares={"insight_stress": 0.75, "gameemo": 0.25},
    groups=(("AF3", "AF4"), ("T7", "T8")),
    mirrored=True,
    c=50.0,
    c_without_baseline=100.0,
)
