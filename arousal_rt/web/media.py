"""The video or music that the operator chose for a participant."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

from aiohttp import web
from aiohttp.abc import AbstractStreamWriter

from arousal_rt.core.errors import InputError

MediaKind = Literal["video", "audio"]

_TYPES = {
    ".mp4": "video/mp4",
    ".m4v": "video/mp4",
    ".mov": "video/mp4",
    ".webm": "video/webm",
    ".mkv": "video/webm",
    ".mp3": "audio/mpeg",
    ".m4a": "audio/mp4",
    ".aac": "audio/aac",
    ".flac": "audio/flac",
    ".wav": "audio/wav",
    ".ogg": "audio/ogg",
    ".opus": "audio/ogg",
}


@dataclass(frozen=True)
class Media:
    """One file. No request can name another, and no message holds its path."""

    path: Path
    content_type: str

    @classmethod
    def open(cls, path: Path) -> Self:
        """Raises InputError unless the file can be read and is of a type that browsers play."""
        if path.suffix.lower() not in _TYPES:
            raise InputError(f"Browsers cannot play {path}. Convert it to one of {', '.join(_TYPES)}.")
        if not path.is_file():
            raise InputError(f"There is no file {path}. Give --media a video or a piece of music.")
        try:
            with path.open("rb") as file:
                empty = not file.read(1)
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from None
        if empty:
            raise InputError(f"{path} is empty. Give --media a video or a piece of music.")
        return cls(path.resolve(), _TYPES[path.suffix.lower()])

    @property
    def kind(self) -> MediaKind:
        """Whether there is a picture."""
        return "video" if self.content_type.startswith("video") else "audio"

    def response(self) -> web.FileResponse:
        """The file, or the range of it that the browser asks for."""
        return _ExactFile(self.path, headers={"Content-Type": self.content_type})


class _ExactFile(web.FileResponse):
    """aiohttp would send NAME.gz or NAME.br in place of NAME to a client that accepts them."""

    async def prepare(self, request: web.BaseRequest) -> AbstractStreamWriter | None:
        headers = request.headers.copy()
        headers.popall("Accept-Encoding", None)
        return await super().prepare(request.clone(headers=headers))
