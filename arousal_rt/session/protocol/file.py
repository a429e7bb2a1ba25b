"""A whole protocol, and reading it from a file or a preset."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Final, Literal, Self

from pydantic import Field, model_validator

from arousal_rt.core.documents import Strict, check_version, read_toml, validate
from arousal_rt.core.errors import InputError
from arousal_rt.core.score import SCORE_NAMES
from arousal_rt.session.protocol.blocks import MAX_BLOCKS, Block, Prose
from arousal_rt.session.protocol.rules import Feedback, Inhibit, Reward, Signal, Target
from arousal_rt.signals import AnyDefinition
from arousal_rt.signals.band import BandSignal
from arousal_rt.signals.base import Definition, EegSignal
from arousal_rt.signals.meter import in_order, sources_of
from arousal_rt.signals.parts.electrodes import name_of, poles
from arousal_rt.signals.score import ScoreSignal

VERSION: Final = 2
"""Version 2 added keys, and changed the meaning of none."""
MAX_SIGNALS = 32
PRESETS = Path(__file__).parent.with_name("presets")

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,31}")
_COLUMNS = ("time",)  # every table of a recording has these, so no signal may have their names


class Protocol(Strict):
    """A whole protocol file."""

    version: Literal[1, 2] = 1
    name: str = Field(min_length=1, max_length=100)
    description: Prose = ""
    seed: int | None = Field(default=None, ge=0)
    blinded: bool = True
    """Whether sham blocks that are named here are recorded under a code."""
    signal: Signal = Signal()
    signals: dict[str, AnyDefinition] = Field(default={}, max_length=MAX_SIGNALS)
    reward: Reward = Reward()
    inhibits: tuple[Inhibit, ...] = Field(default=(), max_length=MAX_SIGNALS)
    feedback: Feedback = Feedback()
    blocks: tuple[Block, ...] = Field(min_length=1)

    @property
    def targets(self) -> dict[str, Target]:
        """Where the trained signal and each inhibit's signal are to be."""
        return {self.signal.name: self.reward} | {inhibit.signal: inhibit for inhibit in self.inhibits}

    @property
    def fed_back(self) -> tuple[str, ...]:
        """The signals without which feedback pauses: the trained one, the inhibits' and the sounds'."""
        return tuple(dict.fromkeys([*self.targets, *self.feedback.sounds]))

    @property
    def signal_names(self) -> tuple[str, ...]:
        """Every signal, beginning with those that are fed back."""
        return tuple(dict.fromkeys([*self.fed_back, *self.signals]))

    @property
    def uses_scores(self) -> bool:
        """Whether feedback rests on one of the four scores."""
        return not sources_of(self.fed_back, self.definitions()).isdisjoint(SCORE_NAMES)

    @property
    def electrodes(self) -> tuple[str, ...]:
        """Every electrode that the signals name."""
        on_eeg = [each for each in self.definitions().values() if isinstance(each, EegSignal)]
        return tuple(dict.fromkeys(name for each in on_eeg for label in each.labels for name in poles(label)))

    def definitions(self) -> dict[str, Definition]:
        """What each of `signal_names` is. A score needs no table, and nor does a trained band."""
        return {name: self.signals.get(name) or self._implied(name) for name in self.signal_names}

    def with_electrodes(self, chosen: Mapping[str, str]) -> "Protocol":
        """The same protocol at other sites: `{"Cz": "Pz"}` puts Pz wherever it has Cz."""
        chosen = {name_of(old): name_of(new) for old, new in chosen.items()}
        for old, new in chosen.items():
            if old not in self.electrodes or not new:
                raise InputError(
                    f"Cannot put {new or 'nothing':.40} in the place of {old:.40}: {self.name} names "
                    f"{', '.join(self.electrodes) or 'no electrode'}. Give pairs such as --electrodes Cz=Pz."
                )
        data = self.model_dump()
        for name, definition in self.definitions().items():
            if isinstance(definition, EegSignal):
                table = definition.with_electrodes(chosen)
                if name in self.signals:
                    data["signals"][name] = table
                else:
                    data["signal"]["channels"] = table["channels"]
        return validate(Protocol, data, f"{self.name}, with --electrodes")

    def each_block(self) -> Iterator[Block]:
        """The blocks as written, with groups opened and nothing repeated."""
        for block in self.blocks:
            yield from block.blocks or (block,)

    def before_training(self) -> set[str]:
        """Which of baseline and calibration every feedback and transfer block can rely on."""
        always, measured = {"baseline", "calibration"}, set[str]()
        for block in self.blocks:
            for member in (block.blocks or (block,)) * min(block.repeat, 2):
                if member.kind in ("feedback", "transfer"):
                    always &= measured
                elif member.fit:  # a new decoder changes the scores, which voids all that was measured
                    measured = set()
                elif member.kind == "baseline":  # so does a new baseline
                    measured = {member.kind}
                else:
                    measured.add(member.kind)
        return always

    def _implied(self, name: str) -> Definition:
        if name in SCORE_NAMES:
            return ScoreSignal.model_validate({"score": name})
        return BandSignal(band=name, channels=self.signal.channels, envelope_delay=self.signal.envelope_delay)

    @model_validator(mode="after")
    def _check_signals(self) -> Self:
        for name, definition in self.signals.items():
            if not _NAME.fullmatch(name):
                raise ValueError(
                    f"signals: {name!r:.60} cannot be a name; use up to 32 letters, digits and _, beginning "
                    "with a letter"
                )
            if name in _COLUMNS or (name in SCORE_NAMES and getattr(definition, "score", None) != name):
                raise ValueError(f"signals.{name}: that name has another meaning; choose a different one")
        trained = self.signal
        if trained.name in self.signals and (trained.channels or trained.envelope_delay is not None):
            raise ValueError(f"signal: give channels and envelope_delay under [signals.{trained.name}]")
        for key, names in (
            ("inhibits", [i.signal for i in self.inhibits]),
            ("feedback.sounds", self.feedback.sounds),
        ):
            if unknown := [name for name in names if name not in (*self.signals, *SCORE_NAMES, trained.name)]:
                raise ValueError(f"{key}: {unknown[0]!r:.60} is not a signal; define it under [signals]")
        if len(self.targets) <= len(self.inhibits):
            raise ValueError('inhibits: a signal has one target only; for two limits, use goal = "zone"')
        in_order(self.definitions())
        return self

    @model_validator(mode="after")
    def _check_blocks(self) -> Self:
        count = sum(block.repeat * max(1, sum(b.repeat for b in block.blocks)) for block in self.blocks)
        if count > MAX_BLOCKS:
            raise ValueError(f"blocks: the repeats make {count:,} blocks, past the limit of {MAX_BLOCKS:,}")
        kinds = [block.kind for block in self.each_block() if not block.fit]
        if "baseline" in kinds and "calibration" in kinds[: kinds.index("baseline")]:
            raise ValueError("blocks: a baseline changes the scores, so put it before the calibration")
        measured = self.before_training()
        keys = ["reward", *(f"inhibits[{number}]" for number in range(1, len(self.inhibits) + 1))]
        for key, target in zip(keys, self.targets.values(), strict=True):
            if (threshold := target.threshold) in ("baseline", "calibration") and threshold not in measured:
                again = " and after each later baseline" if threshold == "calibration" else ""
                raise ValueError(
                    f"{key}.threshold is {threshold}, so put a {threshold} block before the first feedback "
                    f"block{again}, or choose a fixed or adaptive threshold"
                )
        self._check_baseline_needs(measured)
        return self

    def _check_baseline_needs(self, measured: set[str]) -> None:
        remedy = "put a baseline block before the first feedback block"
        definitions = self.definitions()
        if not (measured or self.signal.range or definitions[self.signal.name].bounded):
            raise ValueError(
                f"signal.range is missing, so the display of {self.signal.name} has no scale. Give it, or "
                + remedy
            )
        if "baseline" in measured:
            return
        if any(block.fit for block in self.each_block()):
            raise ValueError(f"blocks: a fitted decoder changes the scores, so after the fit {remedy}")
        if self.feedback.sounds:
            raise ValueError(f"feedback.sounds take their loudness from the baseline, so {remedy}")
        for name, definition in definitions.items():
            if isinstance(definition, EegSignal) and definition.follows_peak:
                raise ValueError(f"signals.{name}: the alpha peak is taken from the baseline, so {remedy}")


def preset_names() -> list[str]:
    """The protocols that come with the package."""
    return sorted(path.stem for path in PRESETS.glob("*.toml"))


def load_protocol(name: str) -> Protocol:
    """The protocol in the file `name`, or the preset of that name."""
    path = Path(name)
    if not path.is_file():
        if name not in preset_names():
            raise InputError(
                f"{name} is neither a protocol file nor a preset. Give a TOML file, or one of "
                f"{', '.join(preset_names())}."
            )
        path = PRESETS / f"{name}.toml"
    data = read_toml(path)
    check_version(data, VERSION, str(path))
    return validate(Protocol, {"name": path.stem[:100], **data}, str(path))
