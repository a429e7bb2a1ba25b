"""The lab file of `serve`: many participants, and what they share."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from arousal_rt.core.documents import check_version, read_toml, validate
from arousal_rt.core.errors import InputError
from arousal_rt.core.options import ParticipantId, Text, beside
from arousal_rt.core.ports import Source
from arousal_rt.core.settings import InputSettings, ModelOptions, Settings, settings_from
from arousal_rt.recording.processor import RecordingProcessor
from arousal_rt.scoring import PipelineFactory
from arousal_rt.service.host import Host
from arousal_rt.service.outputs import OutputSettings, WorkerOptions
from arousal_rt.service.service import Service
from arousal_rt.session.processor import StreamProcessor
from arousal_rt.sources import open_source
from arousal_rt.sources.lsl.config import configure_lsl
from arousal_rt.timing.liblsl import local_clock

VERSION = 2
MAX_PARTICIPANTS = 200

_HEADSETS = ("lsl", "brainflow", "cortex")
_FILES_PER_PARTICIPANT = 100  # liblsl opens sockets for every outlet and multicast address


class ParticipantConfig(InputSettings, ModelOptions):
    """One participant. Keys mean what the options of `run` do."""

    id: ParticipantId
    source: str
    connect: dict[str, Text] = Field(default_factory=dict)
    osc: Text | None = None


class Lab(OutputSettings, WorkerOptions):
    """A lab file."""

    version: Literal[1, 2] = 1
    local: bool = False
    record: Path | None = None
    """The folder for recordings."""
    scoring: dict[str, Any] = Field(default_factory=dict)
    participant: tuple[ParticipantConfig, ...] = Field(min_length=1, max_length=MAX_PARTICIPANTS)

    @model_validator(mode="after")
    def _check_distinct(self) -> Self:
        for index, config in enumerate(self.participant):
            for other in self.participant[:index]:
                if config.id.lower() == other.id.lower():
                    raise ValueError(f"two participants have the id {config.id}; give each their own")
                headset = config.source.partition(":")[0] in _HEADSETS
                if headset and (config.source, config.connect) == (other.source, other.connect):
                    raise ValueError(
                        f"{other.id} and {config.id} both read {config.source!r}; name each one's own "
                        "headset, as in lsl:NAME"
                    )
        return self

    def settings(self, path: Path) -> Settings:
        """The scoring settings of everybody. `path` is the lab file's, for an error to name."""
        return settings_from(self.scoring, f"{path}, [scoring]")


def read_lab(path: Path, overrides: dict[str, Any]) -> Lab:
    """A lab file. `overrides` replace the file's own keys."""
    document = read_toml(path)
    check_version(document, VERSION, str(path))
    if isinstance(document.get("mqtt_ca"), str):
        document["mqtt_ca"] = path.parent / document["mqtt_ca"]
    return validate(Lab, document | overrides, str(path))


def add_participants(host: Host, lab: Lab, path: Path, duration: float | None = None) -> None:
    """Give the host a service for each participant of the lab file at `path`."""
    with ExitStack() as on_failure:
        for config, source, factory in list(load_participants(lab, path)):
            with _naming(path, config):
                processor = _processor(factory, config.id, lab.record and path.parent / lab.record)
                on_failure.callback(processor.close)
                host.add(Service(source, processor, duration=duration, patient=True), config.osc)
        on_failure.pop_all()


def load_participants(lab: Lab, path: Path) -> Iterator[tuple[ParticipantConfig, Source, PipelineFactory]]:
    """Each participant's source, which is not yet connected, and their models and baseline."""
    configure_lsl(lab.local)
    allow_open_files(len(lab.participant))
    settings = lab.settings(path)
    for config in lab.participant:
        given = config.model_dump(include=set(InputSettings.model_fields))
        inputs = InputSettings.model_validate(given | {"device": beside(path, config.device)})
        models = [path.parent / model for model in config.model]
        with _naming(path, config):
            source = open_source(beside(path, config.source), inputs, config.connect)
            factory = PipelineFactory.load(settings, models, beside(path, config.baseline), inputs)
        yield config, source, factory


def _processor(factory: PipelineFactory, participant: str, folder: Path | None) -> StreamProcessor:
    if folder is None:
        return StreamProcessor(factory, participant, local_clock)
    folder.mkdir(parents=True, exist_ok=True)
    recording = folder / f"{participant}_{time.strftime('%Y%m%d-%H%M%S')}.xdf"
    return RecordingProcessor(factory, participant, local_clock, recording)


@contextmanager
def _naming(path: Path, config: ParticipantConfig) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}, participant {config.id}: {error}") from None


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
