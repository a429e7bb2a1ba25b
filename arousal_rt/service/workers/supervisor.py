"""The parent's side of a worker: passing its messages on, and starting it again if it dies."""

import asyncio
import json
import logging
import subprocess
import sys
import threading
import time
from contextlib import AsyncExitStack
from pathlib import Path
from typing import IO

from pydantic import TypeAdapter

from arousal_rt.core.errors import InputError
from arousal_rt.core.messages import AnyMessage, Message, StatusMessage
from arousal_rt.core.ports import IDLE_INTERVAL, Control, Request
from arousal_rt.service.fanout import Fanout
from arousal_rt.service.lab import Lab
from arousal_rt.service.workers.pipe import LineWriter, read_lines, read_signal, read_stream
from arousal_rt.web.sink import WebSink

log = logging.getLogger(__name__)

LONGEST_SILENCE = 30.0
"""Seconds. A worker sends a status every second, so after this long it is taken to hang, and is killed."""

_LONGEST_START = 120.0
_RESTART_DELAYS = (1.0, 2.0, 5.0, 15.0, 30.0)  # seconds, for each death in a row
_STEADY_TIME = 60.0  # seconds of life after which a death counts as the first
_MESSAGES: TypeAdapter[Message] = TypeAdapter(AnyMessage)


class Supervisor:
    """Keeps one worker running until each of its participants has ended, or `stop` is called."""

    def __init__(self, name: str, share: Lab, path: Path, duration: float | None) -> None:
        self.name = name
        self.outputs = {config.id: Fanout() for config in share.participant}
        self._share, self._path = share, path
        self._end = duration and time.monotonic() + duration
        self._stopping = threading.Event()
        self._orders: LineWriter | None = None
        self._ended: set[str] = set()
        self._lines_read = 0

    def command(self, participant: str, request: Request) -> None:
        """Pass on the operator's command. `serve` runs no protocol, so it has no use for other requests."""
        control = Control(command=request) if isinstance(request, str) else request
        if isinstance(control, Control) and self._orders:
            self._orders.send("control", participant, control.model_dump_json())

    def stop(self) -> None:
        """End the worker cleanly, from any thread or a signal handler."""
        self._stopping.set()

    async def run(self) -> None:
        """Open the outputs, supervise, and close them."""
        async with AsyncExitStack() as opened:
            for sink in (sink for outputs in self.outputs.values() for sink in outputs.sinks):
                await sink.start()
                opened.push_async_callback(sink.stop)
            deaths = 0
            while self._wanted():
                began = time.monotonic()
                status = await self._run_process()
                if status == 2:
                    raise InputError(f"{self.name} has stopped, for the reason above.")
                if status:
                    deaths = 1 if time.monotonic() - began > _STEADY_TIME else deaths + 1
                    await self._after_death(status, _RESTART_DELAYS[min(deaths, len(_RESTART_DELAYS)) - 1])
                else:
                    return

    def _wanted(self) -> bool:
        over = self._stopping.is_set() or (self._end and time.monotonic() >= self._end)
        return not over and self._ended != self.outputs.keys()

    async def _run_process(self) -> int:
        remaining = tuple(config for config in self._share.participant if config.id not in self._ended)
        share = {
            "lab": self._share.model_copy(update={"participant": remaining}).model_dump(mode="json"),
            "path": str(self._path),
            "duration": self._end and max(self._end - time.monotonic(), IDLE_INTERVAL),
        }
        command = [sys.executable, "-P", "-m", "arousal_rt.service.workers"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            assert process.stdin
            assert process.stdout
            process.stdin.write(json.dumps(share).encode() + b"\n")
            process.stdin.flush()
            self._orders, self._lines_read = LineWriter(process.stdin), 0
            relay = threading.Thread(target=self._relay, args=(process.stdout,), name=self.name, daemon=True)
            relay.start()
            try:
                await self._watch(process, self._orders)
            finally:
                self._orders.close(IDLE_INTERVAL)
            relay.join(_RESTART_DELAYS[0])
        return process.returncode

    async def _watch(self, process: subprocess.Popen[bytes], orders: LineWriter) -> None:
        """Silence is counted in turns of this loop, so a computer's sleep does not count."""
        silence, lines, watched = 0.0, 0, set[str]()
        while process.poll() is None:
            await asyncio.sleep(IDLE_INTERVAL)
            silence, lines = silence + IDLE_INTERVAL if lines == self._lines_read else 0.0, self._lines_read
            if silence > (LONGEST_SILENCE if lines else _LONGEST_START):
                process.kill()
            if self._stopping.is_set():
                orders.close()
            now_watched = set(filter(self._is_watched, self.outputs)) - self._ended
            for participant in watched ^ now_watched:
                orders.send("watch", participant, json.dumps(participant in now_watched))
            watched = now_watched

    def _is_watched(self, participant: str) -> bool:
        return any(isinstance(sink, WebSink) and sink.watched for sink in self.outputs[participant].sinks)

    def _relay(self, pipe: IO[bytes]) -> None:
        for kind, participant, text in read_lines(pipe):
            self._lines_read += 1
            outputs = self.outputs[participant]
            if kind == "stream":
                outputs.call("on_stream", read_stream(text))
            elif kind == "signal":
                outputs.call("on_signal", *read_signal(text))
            elif isinstance(message := _MESSAGES.validate_json(text), StatusMessage):
                if message.state == "offline":
                    self._ended.add(participant)
                dropped, problems = (
                    message.dropped | outputs.dropped(),
                    (*message.problems, *outputs.problems()),
                )
                outputs.publish([message.model_copy(update={"dropped": dropped, "problems": problems})])
            else:
                outputs.publish([message])

    async def _after_death(self, status: int, delay: float) -> None:
        detail = f"{self.name} died with status {status}." + " It is being started again." * self._wanted()
        lost = [participant for participant in self.outputs if participant not in self._ended]
        log.error("%s It had: %s.", detail, ", ".join(lost))
        for participant in lost:
            offline = StatusMessage(
                participant=participant, unix_time=time.time(), state="offline", detail=detail
            )
            self.outputs[participant].publish([offline])
        until = time.monotonic() + delay
        while time.monotonic() < until and self._wanted():
            await asyncio.sleep(IDLE_INTERVAL)
