"""What a calibration found, in figures and in plain words."""

from dataclasses import dataclass
from typing import Any

from arousal_rt.decoding.model import NEAR_CHANCE, Model, Verdict
from arousal_rt.training.evaluation.results import Evaluation, as_text

MAX_P = 0.05

_TITLES = {"personal": "the personal decoder", "pretrained": "the pretrained model"}


@dataclass(frozen=True, slots=True)
class Decoding:
    """One decoder, tested on a person's blocks."""

    decoder: str
    """`personal`, `pretrained`, or the name of a ratio."""
    auc: float
    """Over windows that it was not fitted to. An invalid window counts as a middling score."""
    p: float
    """From a permutation test over whole blocks."""
    usable: bool
    text: str

    @classmethod
    def judged(cls, decoder: str, auc: float, p: float, classes: tuple[str, ...]) -> "Decoding":
        """A decoder is usable if its AUC is clear of chance, and other orders of the blocks do worse."""
        usable = auc >= NEAR_CHANCE and p <= MAX_P
        if usable:
            finding = f"is usable: it tells {classes[1]} from {classes[0]}"
        elif auc >= NEAR_CHANCE:
            finding = "is not usable: so good a result could be chance or drift"
        elif auc <= 1 - NEAR_CHANCE and decoder != "personal":
            finding = "is not usable: it runs the wrong way for this person"
        else:
            finding = "is not usable: it is near chance"
        name = title(decoder).replace("the", "The", 1)
        return cls(decoder, auc, p, usable, f"{name} {finding} (AUC {auc:.2f}, p = {p:.2g}).")

    @property
    def verdict(self) -> Verdict:
        """`usable` as it is stored."""
        return "usable" if self.usable else "not usable"

    def describe(self) -> dict[str, Any]:
        """Plain data, for messages and files."""
        figures = {"auc": round(self.auc, 4), "p": round(self.p, 4)}
        return {"decoder": self.decoder, "verdict": self.verdict, **figures, "text": self.text}


@dataclass(frozen=True, slots=True)
class Calibration:
    """A personal model, beside the other two decoders on the same windows."""

    model: Model
    decodings: tuple[Decoding, Decoding, Decoding]
    """The personal decoder, the pretrained model and the ratio."""
    warnings: tuple[str, ...]
    personal: Evaluation
    pretrained: Evaluation

    @property
    def usable(self) -> bool:
        """Whether the personal model is."""
        return self.decodings[0].usable

    @property
    def recommended(self) -> str | None:
        """The personal decoder if it is usable, or else the better of the others that are."""
        if self.usable:
            return "personal"
        usable = [each for each in self.decodings if each.usable]
        return max(usable, key=lambda each: each.auc).decoder if usable else None

    @property
    def advice(self) -> str:
        """What the operator should do next."""
        if self.usable:
            return "Go on with the personal decoder."
        if self.recommended:
            return f"Use {title(self.recommended)}, or add blocks."
        return "Check the electrodes and add blocks. For now, feedback from any of these may be noise."

    def describe(self) -> dict[str, Any]:
        """Plain data, for messages and files."""
        return {
            "target": self.model.target,
            "verdict": self.decodings[0].verdict,
            "decodings": [each.describe() for each in self.decodings],
            "recommended": self.recommended,
            "warnings": list(self.warnings),
            "advice": self.advice,
        }

    def table(self) -> list[tuple[str, ...]]:
        """A header, and a row for each decoder."""
        names = ("Personal", "Pretrained", self.decodings[2].decoder)
        rows = [
            (name, f"{each.auc:.2f}", f"{each.p:.2g}", each.verdict)
            for name, each in zip(names, self.decodings, strict=True)
        ]
        return [("Decoder", "Held-out AUC", "p", "Verdict"), *rows]

    def __str__(self) -> str:
        lines = [self.personal.description, self.personal.extent, "", as_text(self.table()), ""]
        lines += [each.text for each in self.decodings]
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in self.warnings), self.advice])


def title(decoder: str) -> str:
    """A decoder's name within a sentence."""
    return _TITLES.get(decoder, f"the ratio {decoder}")
