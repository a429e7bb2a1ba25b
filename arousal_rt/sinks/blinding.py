"""What the operator's page, the overview and the terminal may show while a session is blinded."""

from arousal_rt.core.messages import (
    EventMessage,
    FeedbackMessage,
    Message,
    ScoreMessage,
    SessionMessage,
    SignalsMessage,
)
from arousal_rt.core.score import SCORE_NAMES

WITHHELD = "withheld"

_NO_SCORE = dict.fromkeys((*SCORE_NAMES, "level")) | {"valid": False, "reason": WITHHELD}
_NO_DISPLAY = {"instructions": "", "visual": "none", "sound": "none", "fixation": False}
_KEPT_OF_FEEDBACK = {"participant", "unix_time", "time", "remaining", "paused", "delay_ms"}


def hides_traces(session: SessionMessage | None) -> bool:
    """Whether to withhold the EEG, which beside the participant's reactions could show that there is a sham.

    No feedback is given in a pause or a signal check, so the operator may refit the headset by it then.
    """
    if session is None or not session.blinded or session.phase in ("ready", "paused"):
        return False
    if session.block is None:
        return True
    kinds = [block.kind for block in session.blocks[: session.block + 1]]
    return "feedback" in kinds and kinds[-1] != "check"


def for_operator(message: Message, session: SessionMessage | None) -> Message | None:
    """The message without what the participant is given, or None if nothing is left.

    The absence of feedback would mark a silent block, and two people with the same curve share a yoke.
    """
    if session is None or not session.blinded:
        return message
    match message:
        case ScoreMessage(valid=True):
            return message.model_copy(update=_NO_SCORE)
        case SessionMessage():
            return message.model_copy(update=_NO_DISPLAY)
        case FeedbackMessage():
            return FeedbackMessage(**message.model_dump(include=_KEPT_OF_FEEDBACK))
        case SignalsMessage() | EventMessage(kind="reward"):
            return None
    return message
