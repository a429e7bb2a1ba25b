"""Where a stopped or crashed session stood, from its recording."""

from dataclasses import dataclass, replace
from pathlib import Path

from arousal_rt.core.documents import validate
from arousal_rt.core.errors import InputError
from arousal_rt.decoding.model import Model
from arousal_rt.formats.xdf.own import OwnXdf, headers_in
from arousal_rt.formats.xdf.own_layout import Run
from arousal_rt.scoring import PipelineFactory
from arousal_rt.session.plan import Design
from arousal_rt.session.running.checkpoint import Checkpoint


@dataclass(frozen=True, slots=True)
class Resumption:
    """All that the next part of a session takes over."""

    path: Path
    participant: str
    design: Design
    checkpoint: Checkpoint
    factory: PipelineFactory
    """With the models and the baseline that were in force."""
    run: Run
    """Of the next part."""

    @property
    def next_path(self) -> Path:
        """A name for the next part, beside this one."""
        stem = self.path.stem.removesuffix(f"_part{self.run.part - 1}")
        return self.path.with_name(f"{stem}_part{self.run.part}.xdf")


def load_resumption(path: Path) -> Resumption:
    """The state after the last block that ended. A block that was under way is run again."""
    file = OwnXdf(path)
    header, damaged = file.header, f"{path} is damaged"
    if not header.session:
        raise InputError(f"{path} holds no session. Give --resume a recording of `session`.")
    if not header.run:
        raise InputError(f"{path} is from an earlier release, which stored too little to resume. Start anew.")
    for other, later in headers_in(path.parent).items():
        if later.run and later.run.id == header.run.id and later.run.part > header.run.part:
            raise InputError(f"{path} has been resumed already. To go on again, pass --resume {other}.")
    factory, found = PipelineFactory.restore(header.scorer), None
    for event in file.events:
        if event.kind == "model":
            factory = factory.with_model(Model.model_validate(event.data["model"]))
        elif event.kind == "checkpoint":
            found = event, factory
    if not found:
        raise InputError(f"The session in {path} never began its first block. Leave out --resume.")
    checkpoint, design = (
        validate(Checkpoint, found[0].data, damaged),
        validate(Design, header.session, damaged),
    )
    if not checkpoint.pending:
        raise InputError(f"The session in {path} ran to its end. For the next one, leave out --resume.")
    if not {*checkpoint.pending} <= {"baseline", *range(len(design.blocks))}:
        raise InputError(f"{damaged} (it is to go on with a block that it lacks). Use another copy of it.")
    factory = replace(found[1], baseline=checkpoint.baseline or found[1].baseline)
    run = Run(id=header.run.id, part=header.run.part + 1, continues=path.name)
    return Resumption(path, header.participant, design, checkpoint, factory, run)


def parts_of(path: Path) -> list[Path]:
    """The recordings in the folder of `path` that belong to its run, from the first part on."""
    headers = headers_in(path.parent)
    own = headers[path].run if path in headers else None
    parts = {other: h.run.part for other, h in headers.items() if own and h.run and h.run.id == own.id}
    return sorted(parts, key=parts.__getitem__) or [path]
