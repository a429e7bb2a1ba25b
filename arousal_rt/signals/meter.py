"""All of a protocol's signals on one stream."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.score import SCORE_NAMES, Score
from arousal_rt.dsp.windows import Blocks, Windows
from arousal_rt.signals.base import Context, Definition, EegSignal
from arousal_rt.signals.parts import electrodes
from arousal_rt.signals.parts.alpha_peak import find_alpha_peak
from arousal_rt.signals.parts.bands import USUAL_PEAK

_LONGEST_REST = 300.0  # seconds at the end of a baseline that are kept for the alpha peak


@dataclass(slots=True)
class _Push:
    """Blocks of a rest, and the windows that ended in them with their scores."""

    blocks: Blocks
    after_restart: bool
    batches: list[tuple[Windows, Sequence[Score]]] = field(default_factory=list)


def in_order(definitions: Mapping[str, Definition]) -> list[str]:
    """The signals' names, each after its operands. Raises ValueError if there is no such order."""
    graph = {}
    for name, definition in definitions.items():
        graph[name] = [operand for operand in definition.operands if operand not in SCORE_NAMES]
        if unknown := [operand for operand in graph[name] if operand not in definitions]:
            raise ValueError(f"signals.{name}: {unknown[0]} is not a signal; define it under [signals]")
    try:
        return list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        raise ValueError(f"signals.{error.args[1][0]}: the formula is computed from itself") from None


def sources_of(names: Sequence[str], definitions: Mapping[str, Definition]) -> set[str]:
    """These signals, and every signal and score that they are computed from."""
    found = set(names)
    for name in reversed(in_order(definitions)):
        if name in found:
            found.update(definitions[name].operands)
    return found


class SignalMeter:
    """A tap on the corrected EEG, which gives every signal's value for each window."""

    def __init__(self, definitions: Mapping[str, Definition], context: Context) -> None:
        self._definitions = definitions
        self._context = context
        self._on_eeg = [each for each in definitions.values() if isinstance(each, EegSignal)]
        labels = [label for signal in self._on_eeg for label in signal.labels]
        electrodes.require(labels, context.plan.info.channels)
        self._meters = {name: definitions[name].meter(context) for name in in_order(definitions)}
        self._rest: deque[_Push] | None = None
        self._restarted = False
        if self._on_eeg:
            context.plan.add_tap(self)

    def delay(self, name: str, of_scores: float) -> float:
        """Seconds by which a signal lags the EEG, before any smoothing of its own."""
        delays = dict.fromkeys(SCORE_NAMES, of_scores)
        for each, meter in self._meters.items():
            operands = self._definitions[each].operands
            delays[each] = meter.delay + max((delays[operand] for operand in operands), default=0.0)
        return delays[name]

    def restart(self) -> None:
        self._restarted = True
        for meter in self._meters.values():
            for tap in meter.taps:
                tap.restart()

    def push(self, blocks: Blocks) -> None:
        for meter in self._meters.values():
            for tap in meter.taps:
                tap.push(blocks)
        if self._rest is not None:
            self._rest.append(_Push(replace(blocks, filtered=np.empty(0)), self._restarted))
            while blocks.times[-1] - self._rest[0].blocks.times[-1] > _LONGEST_REST:
                self._rest.popleft()
        self._restarted = False

    def measure(self, windows: Windows, scores: Sequence[Score]) -> Floats:
        """(n_windows, n_signals) in the order of the definitions, NaN where a signal is not known."""
        if self._rest:
            self._rest[-1].batches.append((windows, scores))
        rows = np.array([[getattr(score, name) for name in SCORE_NAMES] for score in scores], dtype=float)
        known = dict(zip(SCORE_NAMES, rows.T, strict=True))
        for name, meter in self._meters.items():
            known[name] = meter.measure(windows, known)
        return np.column_stack([known[name] for name in self._definitions])

    def begin_rest(self) -> None:
        """Keep the EEG from here on, to find the alpha peak in it."""
        self._rest = deque()

    def tune(self) -> tuple[float | None, Floats]:
        """Move the bands to the alpha peak of the rest, or to the usual one if it has none that is clear.

        Returns that peak in Hz or None, and the rest's (n_windows, n_signals) values with the moved bands.
        """
        rest, self._rest = self._rest, None
        assert rest, "a baseline has EEG"
        info = self._context.plan.info
        peak = find_alpha_peak(
            np.concatenate([push.blocks.samples for push in rest]),
            np.concatenate([np.repeat(push.blocks.spoiled, push.blocks.lengths, axis=0) for push in rest]),
            info.rate,
            [signal.derivation(info.channels) for signal in self._on_eeg if signal.follows_peak],
        )
        self._context = replace(self._context, alpha_peak=peak or USUAL_PEAK)
        self._meters = {name: self._definitions[name].meter(self._context) for name in self._meters}
        values = [np.empty((0, len(self._definitions)))]
        for push in rest:
            if push.after_restart:
                self.restart()
            self.push(push.blocks)
            values += [self.measure(*batch) for batch in push.batches]
        return peak, np.concatenate(values)
