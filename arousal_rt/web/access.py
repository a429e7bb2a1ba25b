"""Who may reach the pages: the Host, Origin and token rules, and the headers of every response."""

import hashlib
import hmac
import ipaddress
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from arousal_rt.core.errors import InputError

TOKEN_VARIABLE = "AROUSAL_RT_WEB_TOKEN"
MIN_TOKEN_LENGTH = 12
STATIC = Path(__file__).with_name("static")

_COOKIE = "arousal-rt"
_FORM_FILES = ("/static/shared/base.css", "/static/shared/icon.svg")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "media-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def is_loopback(host: str) -> bool:
    """Whether a name or address can only mean this machine."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


async def add_headers(_request: web.Request, response: web.StreamResponse) -> None:
    """Forbid everything that the pages do not need, on errors too."""
    response.headers.update(_HEADERS)


class Access:
    """The rules for a server that listens on `host`."""

    def __init__(self, host: str, token: str | None) -> None:
        if not token and not is_loopback(host):
            raise InputError(
                f"On {host!r} other machines could watch the EEG and stop the session, so the pages need a "
                f"token. Set the environment variable {TOKEN_VARIABLE} to a secret, or use 127.0.0.1."
            )
        if token and len(token) < MIN_TOKEN_LENGTH:
            raise InputError(
                f"{TOKEN_VARIABLE} has {len(token)} characters, which is easy to guess. "
                f"Use at least {MIN_TOKEN_LENGTH}."
            )
        self._key = _digest(token) if token else None

    @web.middleware
    async def guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """Refuse other sites' pages, names rebound to this machine, and requests that lack the token."""
        origin = request.headers.get("Origin")
        if origin is not None and origin.partition("://")[2].lower() != request.host.lower():
            raise web.HTTPForbidden(text="Pages of other sites may not use this service.")
        if self._key is None:
            if not is_loopback(_host_name(request)):
                raise web.HTTPForbidden(text="Open this service as 127.0.0.1 or localhost.")
            return await handler(request)
        if request.method == "POST":
            return await self._sign_in(request, self._key)
        bearer = request.headers.get("Authorization", "").removeprefix("Bearer ")
        if _same(request.cookies.get(_COOKIE, ""), self._key) or _same(_digest(bearer), self._key):
            return await handler(request)
        return await handler(request) if request.path in _FORM_FILES else _form()

    async def _sign_in(self, request: web.Request, key: str) -> web.Response:
        """Take the token from the form, and send the browser back to the page that it asked for."""
        if not _same(_digest(str((await request.post()).get("token", ""))), key):
            return _form(refused=True)
        response = web.Response(status=303, headers={"Location": "/" + request.raw_path.lstrip("/\\")})
        response.set_cookie(_COOKIE, key, httponly=True, samesite="Strict")
        return response


def _form(refused: bool = False) -> web.Response:
    page = (STATIC / "token.html").read_text("utf-8")
    shown = page.replace(" hidden>", ">") if refused else page
    return web.Response(status=401, text=shown, content_type="text/html")


def _host_name(request: web.Request) -> str:
    try:
        return request.url.host or ""
    except ValueError:
        return ""


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def _same(given: str, key: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), key.encode())
