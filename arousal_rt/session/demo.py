"""The protocol of `arousal-rt demo`: `relax`, cut to a given length."""

from arousal_rt.core.errors import InputError
from arousal_rt.session.protocol import Block, Protocol, Reward, load_protocol

SHORTEST, LONGEST = 1.0, 3600.0
_CHECK = 1.0
_BASELINE = 34.0  # each half then has enough clean seconds to draw no warning
_FIRST_WINDOW = 2.0


def demo_protocol(seconds: float) -> Protocol:
    """A signal check, a baseline and three feedback blocks. Under 30 s, there is only time for feedback."""
    if not SHORTEST <= seconds <= LONGEST:
        raise InputError(f"--duration is {seconds:g}. Give {SHORTEST:g} to {LONGEST:g} seconds.")
    relax = load_protocol("relax")
    text = next(block.instructions for block in relax.each_block() if block.kind == "feedback")
    reward, blocks = relax.reward, [Block(kind="feedback", duration=seconds, instructions=text)]
    if seconds >= 30:
        baseline = min(_BASELINE, 0.45 * seconds)
        each = (seconds - _FIRST_WINDOW - _CHECK - baseline) / 3
        reward = Reward(goal="down", threshold="baseline", value=(50,))
        blocks = [
            Block(kind="check", duration=_CHECK),
            Block(kind="baseline", duration=baseline),
            Block(kind="feedback", duration=each, instructions=text, repeat=3),
        ]
    return Protocol(name="demo", signal=relax.signal, reward=reward, blocks=tuple(blocks))
