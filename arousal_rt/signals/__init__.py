"""What a protocol can train. A kind of signal is one module here, and one entry in KINDS."""

from typing import Annotated, Any

from pydantic import BeforeValidator, SerializeAsAny

from arousal_rt.signals.asymmetry import Asymmetry
from arousal_rt.signals.band import BandSignal
from arousal_rt.signals.base import Definition
from arousal_rt.signals.coherence import Coherence
from arousal_rt.signals.formula import Formula
from arousal_rt.signals.ratio import Ratio
from arousal_rt.signals.score import ScoreSignal

KINDS: dict[str, type[Definition]] = {
    "score": ScoreSignal,
    "band": BandSignal,
    "ratio": Ratio,
    "asymmetry": Asymmetry,
    "coherence": Coherence,
    "formula": Formula,
}


def _of_its_kind(table: Any) -> Any:
    if isinstance(table, Definition):
        return table
    kind = table.get("kind") if isinstance(table, dict) else None
    if not isinstance(kind, str) or kind not in KINDS:
        given = "" if kind is None else f", not {kind!r:.40}"
        raise ValueError(f"give a table whose kind is one of {', '.join(KINDS)}{given}")
    return KINDS[kind].model_validate(table)


AnyDefinition = Annotated[SerializeAsAny[Definition], BeforeValidator(_of_its_kind)]
