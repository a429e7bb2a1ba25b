"""From an open Cortex socket to a subscribed session, with plain words for each way in which that fails."""

import os
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

from arousal_rt.core.errors import InputError
from arousal_rt.core.ports import Idle
from arousal_rt.headsets.labels import printable
from arousal_rt.sources.cortex.link import Link, Refusal, Unavailable
from arousal_rt.sources.reader import pause
from arousal_rt.timing.liblsl import local_clock

ID_VARIABLE, SECRET_VARIABLE = "EMOTIV_CLIENT_ID", "EMOTIV_CLIENT_SECRET"

_DECLINED, _SCAN_ENDED = 10, 142  # warnings
_QUOTA_USED = -32019
_SCAN_TIME = 25.0  # seconds
_NO_LICENCE = (
    "Raw EEG from Cortex needs an EMOTIV licence that covers it, and an application that may use that "
    "licence. With an EmotivPRO licence, start its LSL outlet instead and use the source lsl."
)
_CURES = {
    **dict.fromkeys((-32002, -32006, _QUOTA_USED, -32024, -32027, -32230, -32232), _NO_LICENCE),
    -32021: f"Check {ID_VARIABLE} and {SECRET_VARIABLE}.",
    -32142: "Log in to EMOTIV Launcher as the owner of the application.",
}
_HINTS = {
    -32003: "Connect this computer to the internet.",
    -32033: "Log in to EMOTIV Launcher.",
    -32102: "Approve the application in EMOTIV Launcher.",
}


@dataclass(frozen=True)
class CortexSession:
    """An active Cortex session."""

    keys: dict[str, str]
    """The parameters that identify it in a call."""
    headset: str
    rate: float | None
    columns: dict[str, list[Any]]
    """Of each subscribed stream."""


class Handshake:
    """Opens sessions with one headset: the one named, or else the only one, which is then kept to."""

    def __init__(self, headset: str) -> None:
        self._headset = headset
        self._client = {
            "clientId": os.environ.get(ID_VARIABLE, "").strip(),
            "clientSecret": os.environ.get(SECRET_VARIABLE, "").strip(),
        }
        if not all(self._client.values()):
            raise InputError(
                "Cortex needs an application's credentials. Register one in your account at emotiv.com, and "
                f"set the environment variables {ID_VARIABLE} and {SECRET_VARIABLE}."
            )

    def session(self, link: Link) -> Generator[Idle, None, CortexSession]:
        """Waits for approval and for the headset. Raises Unavailable, or InputError if it is hopeless."""
        try:
            yield from self._approval(link)
            token = (yield from link.call("authorize", **self._client))["cortexToken"]
            headset = yield from self._connected_headset(link)
            keys = yield from self._activate(link, token)
            columns = yield from _subscribe(link, keys)
            return CortexSession(keys, self._headset, headset.get("settings", {}).get("eegRate"), columns)
        except Refusal as refusal:
            said = f"Cortex refuses: {refusal}.".replace(self._client["clientSecret"], "...")
            if refusal.code in _CURES:
                raise InputError(f"{said} {_CURES[refusal.code]}") from None
            hint = _HINTS.get(refusal.code or 0, "Check the headset in EMOTIV Launcher.")
            raise Unavailable(f"{said} {hint}") from None
        except (KeyError, TypeError, AttributeError):
            raise Unavailable("Cortex gives answers of an unknown form. Update EMOTIV Launcher.") from None

    def _approval(self, link: Link) -> Generator[Idle, None, None]:
        method = "requestAccess"
        granted = (yield from link.call("hasAccessRight", **self._client))["accessGranted"]
        while not granted and not (yield from link.call(method, **self._client))["accessGranted"]:
            if _DECLINED in link.warnings:
                raise InputError("Access was declined in EMOTIV Launcher. Start again, and approve it there.")
            method = "hasAccessRight"
            yield from pause("Waiting for approval. Open EMOTIV Launcher and approve this application.")

    def _connected_headset(self, link: Link) -> Generator[Idle, None, dict[str, Any]]:
        scan_ends = 0.0
        while True:
            headset = self._choose((yield from link.call("queryHeadsets")))
            if headset and headset["status"] == "connected":
                self._headset = headset["id"]
                return headset
            if not headset:
                if _SCAN_ENDED in link.warnings or local_clock() > scan_ends:
                    link.warnings.discard(_SCAN_ENDED)
                    scan_ends = local_clock() + _SCAN_TIME
                    yield from link.call("controlDevice", command="refresh")
                wanted = f" {printable(self._headset)}" if self._headset else ""
                yield from pause(f"Cortex finds no headset{wanted}. Switch it on, and plug in its receiver.")
            elif "FLEX" in headset["id"]:
                yield from pause(
                    f"Connect {printable(headset['id'])} in EMOTIV Launcher, which knows its wiring."
                )
            else:
                if headset["status"] == "discovered":
                    yield from link.call("controlDevice", command="connect", headset=headset["id"])
                yield from pause(f"Connecting to {printable(headset['id'])}.")

    def _choose(self, headsets: list[dict[str, Any]]) -> dict[str, Any] | None:
        found = [h for h in headsets if self._headset.upper() in ("", h["id"].upper())]
        found = [headset for headset in found if headset["status"] == "connected"] or found
        if len(found) > 1:
            names = [printable(headset["id"]) for headset in found]
            raise InputError(
                f"Cortex has the headsets {', '.join(names)}. Choose one, as in cortex:{names[0]}."
            )
        return found[0] if found else None

    def _activate(self, link: Link, token: str) -> Generator[Idle, None, dict[str, str]]:
        """Takes a session from the licence's quota only when this computer has none left."""
        wanted = {"headset": self._headset, "status": "active"}
        try:
            session = yield from link.call("createSession", cortexToken=token, **wanted)
        except Refusal as refusal:
            if refusal.code != _QUOTA_USED:
                raise
            token = (yield from link.call("authorize", **self._client, debit=1))["cortexToken"]
            session = yield from link.call("createSession", cortexToken=token, **wanted)
        return {"cortexToken": token, "session": session["id"]}


def _subscribe(link: Link, keys: dict[str, str]) -> Generator[Idle, None, dict[str, list[Any]]]:
    """A refused stream comes back inside a normal result. Only the EEG is indispensable."""
    result = yield from link.call("subscribe", **keys, streams=["eeg", "dev", "eq"])
    columns = {stream["streamName"]: list(stream["cols"]) for stream in result.get("success", ())}
    if "eeg" not in columns:
        refusal = Refusal(next((f for f in result.get("failure", ()) if f["streamName"] == "eeg"), {}))
        raise InputError(f"Cortex refuses the EEG stream: {refusal}. {_NO_LICENCE}")
    return columns
