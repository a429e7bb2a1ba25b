"""From an open Cortex socket to a subscribed session, with plain words for each way in which that fails."""

import math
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
_LICENCE_REFUSALS = (-32002, -32006, _QUOTA_USED, -32024, -32027, -32230, -32232)
_SCAN_TIME = 25.0  # seconds
_RARE_SCAN_TIME = 120.0  # while another headset is connected, whose stream a scan disturbs
_MOST_FRUITLESS = 3  # sessions in a row that bring no sample
_CLOSER = "Switch it off and on, and bring it closer to its receiver."
_TROUBLES = {  # warnings
    20: "Cortex disconnects headsets because the disk is almost full. Free some space.",
    31: "Cortex may not use Bluetooth. Allow that in the system's privacy settings.",
    100: f"Cortex cannot identify the headset. {_CLOSER}",
    101: f"Cortex cannot connect to the headset. {_CLOSER}",
    102: f"Cortex has timed out connecting to the headset. {_CLOSER}",
    112: "This headset cannot work over Bluetooth. Use its USB receiver.",
    113: "Cortex cannot connect while motion data is on. Turn it off in EMOTIV Launcher.",
}
_NO_LICENCE = (
    "Raw EEG from Cortex needs an EMOTIV licence that covers it, and an application that may use that "
    "licence. With an EmotivPRO licence, start its LSL outlet instead and use the source lsl."
)
_CURES = {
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
    """Opens sessions with one headset: the one named, or else the only one, which is then kept to.

    Each session may be charged to the user's licence, so none is opened that is bound to fail like the last.
    """

    def __init__(self, headset: str) -> None:
        self.trouble = ""
        """What Cortex last warned of, in words for the user. It is cleared when a session opens."""
        self.fruitless = 0
        """Sessions opened since a sample last came. Whoever reads samples sets it to 0."""
        self._final_refusal: str | None = None
        self._scanned = -math.inf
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
        if self._final_refusal:
            raise InputError(self._final_refusal)
        if self.fruitless >= _MOST_FRUITLESS:
            raise self.give_up(
                f"{self.fruitless} Cortex sessions in a row brought no EEG. Check the headset in "
                "EMOTIV Launcher."
            )
        try:
            yield from self._approval(link)
            token = (yield from link.call("authorize", **self._client))["cortexToken"]
            headset = yield from self._connected_headset(link)
            keys = yield from self._activate(link, token)
            self.fruitless, self.trouble = self.fruitless + 1, ""
            columns = yield from self._subscribe(link, keys)
            return CortexSession(keys, self._headset, headset.get("settings", {}).get("eegRate"), columns)
        except Refusal as refusal:
            said = f"Cortex refuses: {refusal}.".replace(self._client["clientSecret"], "...")
            if refusal.code in _LICENCE_REFUSALS:
                raise self.give_up(f"{said} {_NO_LICENCE}") from None
            if refusal.code in _CURES:
                raise InputError(f"{said} {_CURES[refusal.code]}") from None
            hint = _HINTS.get(refusal.code or 0, self.trouble or "Check the headset in EMOTIV Launcher.")
            raise Unavailable(f"{said} {hint}") from None
        except (KeyError, TypeError, AttributeError):
            raise Unavailable("Cortex gives answers of an unknown form. Update EMOTIV Launcher.") from None

    def give_up(self, reason: str) -> InputError:
        """The error to raise now. Every later call of `session` raises it too, and opens nothing."""
        self._final_refusal = f"{reason} Then start again: no more sessions are opened, to spare the licence."
        return InputError(self._final_refusal)

    def warnings(self, link: Link) -> list[int]:
        """The codes of the new warnings that concern this headset."""
        codes = link.take_warnings(self._headset)
        self.trouble = next((_TROUBLES[code] for code in reversed(codes) if code in _TROUBLES), self.trouble)
        return codes

    def _approval(self, link: Link) -> Generator[Idle, None, None]:
        method = "requestAccess"
        granted = (yield from link.call("hasAccessRight", **self._client))["accessGranted"]
        while not granted and not (yield from link.call(method, **self._client))["accessGranted"]:
            if _DECLINED in self.warnings(link):
                raise InputError("Access was declined in EMOTIV Launcher. Start again, and approve it there.")
            method = "hasAccessRight"
            yield from pause("Waiting for approval. Open EMOTIV Launcher and approve this application.")

    def _connected_headset(self, link: Link) -> Generator[Idle, None, dict[str, Any]]:
        while True:
            headsets = yield from link.call("queryHeadsets")
            headset, scan_ended = self._choose(headsets), _SCAN_ENDED in self.warnings(link)
            if headset and headset["status"] == "connected":
                self._headset = headset["id"]
                return headset
            if not headset:
                reason = yield from self._scan(link, headsets, scan_ended)
            elif "FLEX" in headset["id"]:
                reason = f"Connect {printable(headset['id'])} in EMOTIV Launcher, which knows its wiring."
            else:
                if headset["status"] == "discovered":
                    yield from link.call("controlDevice", command="connect", headset=headset["id"])
                reason = f"Connecting to {printable(headset['id'])}."
            yield from pause(f"{reason} {self.trouble}".strip())

    def _scan(self, link: Link, others: list[dict[str, Any]], ended: bool) -> Generator[Idle, None, str]:
        """Have Cortex look for the absent headset if a scan is due. Returns what to tell the user."""
        busy = any(headset["status"] == "connected" for headset in others)
        since = local_clock() - self._scanned
        if since > (_RARE_SCAN_TIME if busy else _SCAN_TIME) or (ended and not busy):
            self._scanned = local_clock()
            yield from link.call("controlDevice", command="refresh")
        wanted = f" {printable(self._headset)}" if self._headset else ""
        if busy:
            return (
                f"Cortex finds no headset{wanted}, and looks only every two minutes while another is "
                "connected. Switch it on, and connect it in EMOTIV Launcher."
            )
        return f"Cortex finds no headset{wanted}. Switch it on, and plug in its receiver."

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

    def _subscribe(self, link: Link, keys: dict[str, str]) -> Generator[Idle, None, dict[str, list[Any]]]:
        """A refused stream comes back inside a normal result. Only the EEG is indispensable."""
        result = yield from link.call("subscribe", **keys, streams=["eeg", "dev", "eq"])
        columns = {stream["streamName"]: list(stream["cols"]) for stream in result.get("success", ())}
        if "eeg" not in columns:
            link.send("updateSession", **keys, status="close")
            refusal = Refusal(next((f for f in result.get("failure", ()) if f["streamName"] == "eeg"), {}))
            raise self.give_up(f"Cortex refuses the EEG stream: {refusal}. {_NO_LICENCE}")
        return columns
