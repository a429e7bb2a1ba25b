"""The HTTP server: its routes, and the port that it listens on."""

import asyncio
import errno
import socket
from collections.abc import Callable, Iterable
from pathlib import Path
from urllib.parse import urlencode

from aiohttp import WSMsgType, web

from arousal_rt.core.errors import InputError
from arousal_rt.core.messages import StatusMessage
from arousal_rt.core.ports import Request
from arousal_rt.core.settings import BANDS
from arousal_rt.sinks.listening import listen
from arousal_rt.web.access import STATIC, Access, add_headers
from arousal_rt.web.media import Media, MediaKind
from arousal_rt.web.sink import WebSink

DEFAULT_PORT = 8765

_PORTS_TRIED = 50
_CLOSING_TIME = 0.5
_MAX_FRAME = 16_384  # bytes, which hold the longest note in any script
# Not left to `mimetypes`: on Windows that reads the registry, where .js is often text/plain.
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_FILES = {path.relative_to(STATIC).as_posix(): path for path in STATIC.rglob("*") if path.suffix in _TYPES}
_PAGES = {"operator": "operator/operator.html", "feedback": "participant/feedback.html"}


class WebServer:
    """Serves the pages of every participant that is added."""

    def __init__(self, host: str = "127.0.0.1", port: int | None = None, token: str | None = None) -> None:
        """With no `port`, the first free one from 8765 is taken."""
        self.host = host
        self.port = port
        self.others: Callable[[], Iterable[StatusMessage]] = tuple
        """Gives the participants of other services, which the overview lists after its own."""
        self._media: dict[str, Media] = {}
        self._sinks: dict[str, WebSink] = {}
        app = web.Application(middlewares=[Access(host, token).guard], client_max_size=4096)
        app.on_response_prepare.append(add_headers)
        app.router.add_get("/", self._overview)
        app.router.add_get("/participants", self._participants)
        app.router.add_get("/{page:operator|feedback}", self._page)
        app.router.add_get("/media", self._media_file)
        app.router.add_get("/ws", self._socket)
        app.router.add_get("/ws/{operator:operator}", self._socket)
        app.router.add_get("/static/{name:.+}", self._static)
        self._runner = web.AppRunner(app, access_log=None, shutdown_timeout=_CLOSING_TIME)

    def add(
        self, participant: str, on_command: Callable[[Request], None], bands: Iterable[str] = BANDS
    ) -> WebSink:
        """A participant's output. `on_command` runs on the event loop; `bands` names the rows of power."""
        self._sinks[participant] = WebSink(participant, on_command, tuple(bands))
        return self._sinks[participant]

    def serve_media(self, participant: str, path: Path) -> MediaKind:
        """Let a participant's page play this file. Raises InputError if it cannot."""
        self._media[participant] = Media.open(path)
        return self._media[participant].kind

    @property
    def url(self) -> str:
        """The overview's address, once started."""
        host = socket.gethostname() if self.host in ("", "0.0.0.0", "::") else self.host
        return f"http://{f'[{host}]' if ':' in host else host}:{self.port}/"

    def urls(self, participant: str) -> dict[str, str]:
        """The addresses of a participant's `operator` and `feedback` pages, once started."""
        query = f"?{urlencode({'participant': participant})}" if len(self._sinks) > 1 else ""
        return {page: f"{self.url}{page}{query}" for page in _PAGES}

    async def start(self) -> None:
        """Begin to listen."""
        listener = _listen(self.host, self.port)
        self.port = listener.getsockname()[1]
        await self._runner.setup()
        await web.SockSite(self._runner, listener).start()

    async def stop(self) -> None:
        """Send what is queued, without waiting long for a stuck client, and close."""
        if self._runner.server is None:
            return
        for sink in self._sinks.values():
            for client in sink.clients:
                client.end()
        for _ in range(50):
            if not any(sink.clients for sink in self._sinks.values()):
                break
            await asyncio.sleep(_CLOSING_TIME / 50)
        for connection in self._runner.server.connections:
            if connection.transport:
                connection.transport.abort()
        await self._runner.cleanup()

    def _sink(self, request: web.Request) -> WebSink:
        only = next(iter(self._sinks)) if len(self._sinks) == 1 else ""
        sink = self._sinks.get(request.query.get("participant", only))
        if sink is None:
            raise web.HTTPNotFound(text="No such participant. The page at / lists them.")
        return sink

    async def _overview(self, _request: web.Request) -> web.Response:
        return _file("overview/overview.html")

    async def _participants(self, _request: web.Request) -> web.Response:
        listed = [sink.summary() for sink in self._sinks.values()]
        for status in self.others():
            if status.participant not in self._sinks:
                dumped = status.model_dump(mode="json", by_alias=True)
                listed.append(
                    {"participant": status.participant, "status": dumped, "score": None, "elsewhere": True}
                )
        return web.json_response(listed)

    async def _media_file(self, request: web.Request) -> web.FileResponse:
        media = self._media.get(self._sink(request).participant)
        if media is None:
            raise web.HTTPNotFound(text="This session has no video or music.")
        return media.response()

    async def _page(self, request: web.Request) -> web.Response:
        self._sink(request)
        return _file(_PAGES[request.match_info["page"]])

    async def _static(self, request: web.Request) -> web.Response:
        return _file(request.match_info["name"])

    async def _socket(self, request: web.Request) -> web.WebSocketResponse:
        sink, operator = self._sink(request), "operator" in request.match_info
        connection = web.WebSocketResponse(heartbeat=30, compress=False, max_msg_size=_MAX_FRAME)
        await connection.prepare(request)
        async with sink.attached(connection, operator) as client:
            async for frame in connection:
                if frame.type is WSMsgType.TEXT:
                    sink.receive(client, frame.data)
        return connection


def _file(name: str) -> web.Response:
    if name not in _FILES:
        raise web.HTTPNotFound
    path = _FILES[name]
    return web.Response(body=path.read_bytes(), content_type=_TYPES[path.suffix], charset="utf-8")


def _listen(host: str, port: int | None) -> socket.socket:
    for candidate in range(DEFAULT_PORT, DEFAULT_PORT + _PORTS_TRIED) if port is None else (port,):
        try:
            return listen(host, candidate)
        except OverflowError:
            raise InputError(f"{port} is not a port. Give --web-port a number up to 65535.") from None
        except OSError as error:
            if error.errno not in (errno.EADDRINUSE, errno.EACCES):
                raise InputError(
                    f"The pages cannot be served on {host!r}: {error.strerror}. "
                    "Give --web-host an address of this machine."
                ) from None
    raise InputError(
        f"Port {port or DEFAULT_PORT} on {host} is taken or reserved, so the pages cannot be served there. "
        "Stop the program that uses it, or choose another port with --web-port."
    )
