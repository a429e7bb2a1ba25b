"""The simulated participant as a live source."""

from collections.abc import Generator, Sequence

from arousal_rt.core.errors import InputError
from arousal_rt.core.messages import FeedbackMessage, Message, SessionMessage
from arousal_rt.core.ports import Sink, SourceEvent
from arousal_rt.core.settings import InputSettings
from arousal_rt.headsets import find_profiles
from arousal_rt.sources.pacing import paced
from arousal_rt.sources.sim.participant import CHANNELS, Participant

# The hidden arousal and valence in a calibration block, by the word in its label. Any other block is rest.
_AIMS = {"task": (0.6, 0.0), "pleasant": (0.0, 0.6), "unpleasant": (0.0, -0.6)}
_AT_REST = (-0.3, 0.0)


class SimSource(Sink):
    """Both a source and an output: among the service's sinks, it sees the feedback and learns from it."""

    def __init__(self, participant: Participant) -> None:
        self.participant = participant
        self._calibrating = False

    def events(self) -> Generator[SourceEvent, None, None]:
        yield self.participant.info
        yield from paced(self.participant.chunks(), self.participant.info.rate)

    def publish(self, message: Message) -> None:
        if isinstance(message, FeedbackMessage):
            shown = message.value is not None and not message.paused
            self.participant.feedback(message.rewarding if shown else None)
        elif isinstance(message, SessionMessage):
            self._follow_instructions(message)

    def _follow_instructions(self, session: SessionMessage) -> None:
        """Rest, work or feel as a calibration asks, and let go afterward."""
        block = None if session.block is None else session.blocks[session.block]
        if block and block.kind == "calibration":
            self._calibrating = True
            asked = block.label.rpartition(":")[2].split()
            self.participant.aim(*next((_AIMS[word] for word in asked if word in _AIMS), _AT_REST))
        elif self._calibrating:
            self._calibrating = False
            self.participant.aim(0.0)


def simulate(seed: str, settings: InputSettings) -> SimSource:
    """The source `sim:SEED`, with the channels and rate of `settings`, or else of its device."""
    if seed and not (seed.isdecimal() and len(seed) < 20):
        raise InputError(f"The seed in sim:{seed} is not a whole number. Write it as sim:7.")
    profile = find_profiles(settings.device or "epoc")[0]
    channels = settings.channels or profile.channels
    if not channels:
        raise InputError(f"The {profile.name} profile has no fixed electrodes. Name some with --channels.")
    rate = settings.rate or next(iter(profile.rates), 128.0)
    return SimSource(Participant(channels, rate, int(seed or 0)))


def with_electrodes(spec: str, settings: InputSettings, electrodes: Sequence[str]) -> InputSettings:
    """`settings`, with which `sim` also wears a protocol's `electrodes`, unless the user chose a montage."""
    if spec.partition(":")[0] != "sim" or settings.channels or settings.device:
        return settings
    return settings.model_copy(update={"channels": tuple(dict.fromkeys((*CHANNELS, *electrodes)))})
