"""Tells the operator of trouble while it can still be mended.

While a session is blinded, each alert rests only on the person's own artifacts and on the stream.
"""

from collections import deque
from collections.abc import Iterable

from arousal_rt.core.messages import ElectrodeState
from arousal_rt.decoding.model import Model
from arousal_rt.session.mapping.delivery import Delivery
from arousal_rt.session.running.electrodes import DEAD, likely_cause
from arousal_rt.session.running.messages import SessionMessages
from arousal_rt.session.steps import Step

_HORIZON = 20.0  # seconds that the share of paused time is taken over. Half of them are enough to tell.
_MOSTLY, _RECOVERED = 0.5, 0.3  # shares of that time
_OUT_OF_REACH = 20.0  # seconds of clean signal without reward
_THIN = 15.0  # clean seconds of a baseline, of which the scores' own takes the first half
_ALIVE = 0.5


class Alerts:
    """Raises and clears the alerts in a session's messages."""

    def __init__(self, messages: SessionMessages, update_rate: float, concealed: bool) -> None:
        self._messages = messages
        self._update_rate = update_rate
        self._concealed = concealed
        self._artifacts: deque[bool] = deque(maxlen=max(2, round(_HORIZON * update_rate)))
        self._unrewarded = 0.0
        self._kind = ""
        self._training = False
        self._dead: set[str] = set()
        self._named: set[str] = set()  # in a warning since the last signal check began

    def loaded(self, models: Iterable[Model], warnings: Iterable[str]) -> None:
        """Show the pipeline's `warnings` about the models and baseline that were loaded."""
        of_models = [model.warning for model in models]
        for text in warnings:
            name = "decoder" if text in of_models else "thin-baseline"
            earlier = self._messages.alerts.get(name)
            self._messages.alert(name, f"{earlier.text} {text}" if earlier else text, warn=False)
            self._messages.note("warning", text, alert=name)

    def begin(self, step: Step) -> None:
        """A block begins. The short blocks of one calibration are watched as one."""
        if not step.kind == self._kind == "calibration":
            self._artifacts.clear()
            self._messages.clear_alert("mostly-paused")
        self._kind, self._unrewarded = step.kind, 0.0
        self._training |= step.kind == "feedback"
        self._messages.clear_alert("out-of-reach")
        if step.kind == "baseline":
            self._messages.clear_alert("thin-baseline")
        elif step.kind == "check":
            self._named = set(self._dead)

    def update(self, step: Step, delivery: Delivery) -> None:
        """One update of a block."""
        if step.kind not in ("check", "rest"):
            self._watch_artifacts(step, delivery.artifact)
        if step.condition == "real" and not self._concealed and not delivery.paused:
            self._watch_reward(delivery.rewarding)

    def baseline_ended(self, step: Step, clean_seconds: float) -> None:
        """Say so if it is thin. Another of the same length may be too short as well."""
        if round(clean_seconds) < _THIN:
            remedy = "Take a new baseline" + (", and extend it." if step.duration < 3 * _THIN else ".")
            text = f"The baseline rests on only {clean_seconds:.0f} s of clean signal. {remedy}"
            self._messages.alert("thin-baseline", text, "baseline")

    def electrodes(self, states: tuple[ElectrodeState, ...]) -> None:
        """Name the electrodes that give no usable signal, until they recover. Once feedback has begun, only
        those that it rests on."""
        if self._training and self._kind != "check":
            states = tuple(state for state in states if state.used)
        dead = [
            state for state in states
            if state.fault != "blink" and state.good < (_ALIVE if state.name in self._dead else DEAD)
        ]  # fmt: skip
        before, self._dead = self._dead, {state.name for state in dead}
        if not dead:
            self._messages.clear_alert("dead-electrode")
        elif self._dead != before:
            text = f"No usable signal from {', '.join(state.name for state in dead)}. {likely_cause(dead)}"
            self._messages.alert("dead-electrode", text, "check", warn=not self._dead <= self._named)
            self._named |= self._dead

    def _watch_artifacts(self, step: Step, artifact: bool) -> None:
        self._artifacts.append(artifact)
        if len(self._artifacts) < _HORIZON / 2 * self._update_rate:
            return
        share = sum(self._artifacts) / len(self._artifacts)
        if share < _RECOVERED:
            self._messages.clear_alert("mostly-paused")
        elif share > _MOSTLY and "mostly-paused" not in self._messages.alerts:
            what = "the calibration" if step.kind == "calibration" else step.label
            text = f"Most of {what} is being lost to a bad signal. Check the electrodes."
            self._messages.alert("mostly-paused", text, "check")

    def _watch_reward(self, rewarding: bool) -> None:
        self._unrewarded = 0.0 if rewarding else self._unrewarded + 1 / self._update_rate
        if rewarding:
            self._messages.clear_alert("out-of-reach")
        elif self._unrewarded >= _OUT_OF_REACH and "out-of-reach" not in self._messages.alerts:
            text = (
                f"There has been no reward for {_OUT_OF_REACH:g} s of clean signal, so the target may be "
                "out of reach. Ease the threshold, or take a new baseline."
            )
            self._messages.alert("out-of-reach", text, "threshold")
