"""The lab file of `serve`: many participants, and what they share."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from arousal_rt.core.documents import check_version, read_toml, validate
from arousal_rt.core.errors import InputError
from arousal_rt.core.messages import participant_id
from arousal_rt.core.ports import Source
from arousal_rt.core.settings import InputSettings, settings_from
from arousal_rt.recording.processor import RecordingProcessor
from arousal_rt.scoring import PipelineFactory
from arousal_rt.service.host import Host
from arousal_rt.service.outputs import OutputSettings
from arousal_rt.service.service import Service
from arousal_rt.session.processor import StreamProcessor
from arousal_rt.sources import open_source
from arousal_rt.sources.lsl.config import configure_lsl
from arousal_rt.timing.liblsl import local_clock

VERSION = 1
MAX_PARTICIPANTS = 200

_HEADSETS = ("lsl", "brainflow", "cortex")
_FILES_PER_PARTICIPANT = 100  # liblsl opens sockets for every outlet and multicast address

Text = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) in (int, float) else value)]
Paths = Annotated[
    tuple[Path, ...], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
]


class ParticipantConfig(InputSettings):
    """One participant. Keys mean what the options of `run` do."""

    id: Annotated[Text, AfterValidator(participant_id)]
    source: str
    connect: dict[str, Text] = Field(default_factory=dict)
    model: Paths = ()
    baseline: Text | None = None
    osc: Text | None = None


class Lab(OutputSettings):
    """A lab file."""

    version: Literal[1] = 1
    local: bool = False
    record: Path | None = None
    """The folder for recordings."""
    scoring: dict[str, Any] = Field(default_factory=dict)
    participant: tuple[ParticipantConfig, ...] = Field(min_length=1, max_length=MAX_PARTICIPANTS)

    @model_validator(mode="after")
    def _check_distinct(self) -> Self:
        for index, seat in enumerate(self.participant):
            for other in self.participant[:index]:
                if seat.id.lower() == other.id.lower():
                    raise ValueError(f"two participants have the id {seat.id}; give each their own")
                headset = seat.source.partition(":")[0] in _HEADSETS
                if headset and (seat.source, seat.connect) == (other.source, other.connect):
                    raise ValueError(
                        f"{other.id} and {seat.id} both read {seat.source!r}; name each one's own headset, "
                        "as in lsl:NAME"
                    )
        return self


def open_lab(path: Path, overrides: dict[str, Any], duration: float | None = None) -> Host:
    """A host with a service for each participant in a lab file. `overrides` replace the file's own keys."""
    document = read_toml(path)
    check_version(document, VERSION, str(path))
    if isinstance(document.get("mqtt_ca"), str):
        document["mqtt_ca"] = path.parent / document["mqtt_ca"]
    lab = validate(Lab, document | overrides, str(path))
    configure_lsl(lab.local)
    allow_open_files(len(lab.participant))
    host = Host(lab)
    with ExitStack() as on_failure:
        for seat, source, scorer in list(_load_participants(lab, path)):
            with _naming(path, seat):
                processor = _processor(scorer, seat.id, lab.record and path.parent / lab.record)
                on_failure.callback(processor.close)
                host.add(Service(source, processor, duration=duration, patient=True), seat.osc)
        on_failure.pop_all()
    return host


def _load_participants(lab: Lab, path: Path) -> Iterator[tuple[ParticipantConfig, Source, PipelineFactory]]:
    def beside(text: str | None) -> str | None:
        with suppress(OSError):
            if text and (path.parent / text).is_file():
                return str(path.parent / text)
        return text

    settings = settings_from(lab.scoring, f"{path}, [scoring]")
    for seat in lab.participant:
        given = seat.model_dump(include=set(InputSettings.model_fields))
        inputs = InputSettings.model_validate(given | {"device": beside(seat.device)})
        models = [path.parent / model for model in seat.model]
        with _naming(path, seat):
            source = open_source(beside(seat.source) or "", inputs, seat.connect)
            scorer = PipelineFactory.load(settings, models, beside(seat.baseline), inputs)
        yield seat, source, scorer


def _processor(scorer: PipelineFactory, participant: str, folder: Path | None) -> StreamProcessor:
    if folder is None:
        return StreamProcessor(scorer, participant, local_clock)
    folder.mkdir(parents=True, exist_ok=True)
    recording = folder / f"{participant}_{time.strftime('%Y%m%d-%H%M%S')}.xdf"
    return RecordingProcessor(scorer, participant, local_clock, recording)


@contextmanager
def _naming(path: Path, seat: ParticipantConfig) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}, participant {seat.id}: {error}") from None


def allow_open_files(participants: int) -> None:
    """macOS starts a process with room for 256 files and sockets, and Linux with 1024."""
    if sys.platform != "win32":
        import resource

        count = participants * _FILES_PER_PARTICIPANT
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = count if hard == resource.RLIM_INFINITY else min(count, hard)
        if 0 < soft < wanted:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
