"""A local TLS server that speaks Cortex, as EMOTIV documents it."""

import asyncio
import json
import ssl
import threading
import time
from contextlib import suppress
from socket import create_server

import trustme
from websockets.asyncio.server import serve
from websockets.exceptions import ConnectionClosed

from arousal_rt.sources.sim.participant import Participant
from tests.sources.senders import INSIGHT

CLIENT = {"clientId": "the-client", "clientSecret": "the-secret"}
HEADSET = "INSIGHT-A1B2C3D4"
COLUMNS = {
    "eeg": ["COUNTER", "INTERPOLATED", *INSIGHT, "RAW_CQ", "MARKER_HARDWARE", "MARKERS"],
    "dev": ["Battery", "Signal", [*INSIGHT, "OVERALL"], "BatteryPercent"],
    "eq": ["batteryPercent", "overall", "sampleRateQuality", *INSIGHT],
}


class RpcError(Exception):
    pass


class Cortex:
    """Tests change its attributes, as a user would in EMOTIV Launcher."""

    def __init__(self, folder, certified_name="127.0.0.1"):
        self.approved, self.licensed, self.quota = True, True, 100
        self.headsets = {HEADSET: "connected"}
        self.warnings, self.calls = [], []
        self.connectable, self.sending = True, True
        self.refusals = {}
        self.signal = Participant(INSIGHT).read(1024).round(3)
        authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        authority.issue_cert(certified_name).configure_cert(tls)
        authority.cert_pem.write_to_path(folder / "root.pem")
        self._listener = create_server(("127.0.0.1", 0))
        port = self._listener.getsockname()[1]
        self.connect = {"url": f"wss://127.0.0.1:{port}", "ca_file": str(folder / "root.pem")}
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=asyncio.run, args=(self._listen(tls),))
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._thread.join()

    async def _listen(self, tls):
        async with serve(
            self._serve, sock=self._listener, ssl=tls, ping_interval=0.2, ping_timeout=None, close_timeout=0.5
        ):
            await asyncio.to_thread(self._stopping.wait)

    async def _serve(self, socket):
        tasks = [asyncio.create_task(self._warn(socket))]
        with suppress(ConnectionClosed):
            async for text in socket:
                request = json.loads(text)
                await socket.send(json.dumps({"jsonrpc": "2.0", "id": request["id"], **self._reply(request)}))
                if request["method"] == "subscribe" and self.licensed:
                    tasks.append(asyncio.create_task(self._stream(socket)))
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _warn(self, socket):
        while True:
            if self.warnings:
                code, headset = entry if isinstance(entry := self.warnings.pop(), tuple) else (entry, None)
                about = {"headsetId": headset} if headset else {"sessionId": "session"}
                warning = {"code": code, "message": about}
                await socket.send(
                    ['{"jsonrpc": "2.0", "warning": ', json.dumps(warning), "}"]
                )  # in fragments
            await asyncio.sleep(0.05)

    async def _stream(self, socket):
        start, number = time.time(), 0
        while self.headsets:
            stamp = round(start + number / 128, 4)
            await asyncio.sleep(stamp - time.time())
            markers = [{"value": "go", "label": "cue"}] if number == 5 else []
            streams = {"eeg": [number % 128, 0, *self.signal[number % 1024].tolist(), 0.0, 0, markers]}
            if number % 32 == 0:
                streams |= {"dev": [3, 1, [4, 1, 4, 4, 4, 80], 71], "eq": [71, 50, 1.0, 4, 4, 2, 4, 4]}
                await socket.send("[not JSON")
            for name, values in streams.items() if self.sending else ():
                await socket.send(json.dumps({name: values, "sid": "session", "time": stamp}))
            number += 1

    def _reply(self, request):
        self.calls.append(request["params"].get("command", request["method"]))
        try:
            return {"result": self._result(request["method"], request["params"])}
        except RpcError as error:
            return {"error": dict(zip(("code", "message"), error.args, strict=True))}

    def _result(self, method, params):
        if method in self.refusals:
            raise RpcError(self.refusals[method], "Refused.")
        if method in ("hasAccessRight", "requestAccess", "authorize"):
            if not CLIENT.items() <= params.items():
                raise RpcError(-32021, f"Invalid client credentials {params['clientSecret']}.")
            self.quota += params.get("debit", 0)
            return {"cortexToken": "token"} if method == "authorize" else {"accessGranted": self.approved}
        if method == "queryHeadsets":
            return [{"id": h, "status": s, "settings": {"eegRate": 128}} for h, s in self.headsets.items()]
        if method == "controlDevice":
            if params["command"] == "connect" and self.connectable:
                self.headsets[params["headset"]] = "connected"
            return {"command": params["command"]}
        if params["cortexToken"] != "token":
            raise RpcError(-32014, "Invalid Cortex token.")
        if method == "subscribe":
            granted = [name for name in params["streams"] if self.licensed or name != "eeg"]
            refused = {"streamName": "eeg", "code": -32016, "message": "The stream is unavailable."}
            success = [{"streamName": name, "cols": COLUMNS[name], "sid": "session"} for name in granted]
            return {"success": success, "failure": [] if self.licensed else [refused]}
        if method == "createSession":
            if not self.quota:
                raise RpcError(-32019, "Session limit on this device has been reached.")
            self.quota -= 1
        return {"id": "session"}
