"""What the participants of one service share: the broker, the pages and the terminal."""

import asyncio
import logging
import os
import threading
from collections.abc import Callable, Collection
from contextlib import AsyncExitStack, ExitStack
from typing import Protocol

from arousal_rt.core.errors import InputError
from arousal_rt.core.ports import Request, Sink
from arousal_rt.core.settings import Settings
from arousal_rt.service.outputs import OUTPUTS, OutputName, OutputSettings
from arousal_rt.service.poller import SharedPoller
from arousal_rt.service.process import stopping_on_signals, tuned_for_latency
from arousal_rt.service.service import Service
from arousal_rt.sinks.mqtt.broker import EmbeddedBroker
from arousal_rt.sinks.mqtt.client import BrokerAddress
from arousal_rt.sinks.mqtt.sink import MqttSink
from arousal_rt.sinks.mqtt.topics import topic
from arousal_rt.sinks.osc import OscSink, OscTarget
from arousal_rt.sinks.terminal.sink import Terminal
from arousal_rt.timing.liblsl import LIBLSL_PROBLEM
from arousal_rt.web.access import TOKEN_VARIABLE
from arousal_rt.web.server import WebServer

log = logging.getLogger(__name__)

MOST_ON_OWN_THREADS = 16
"""More participants share a `SharedPoller`, which adds a few milliseconds to each score."""


class Job(Protocol):
    """What a host runs: one participant's service, or a worker process with several."""

    async def run(self) -> None: ...

    def stop(self) -> None: ...


class Part(Protocol):
    """What is open for as long as the jobs run, such as the broker."""

    async def start(self) -> None: ...

    async def stop(self) -> None: ...


class Host:
    """Gives each participant the chosen outputs, and runs all jobs until each has ended.

    OSC needs no choosing: it is sent wherever a target is named.
    """

    def __init__(self, settings: OutputSettings, outputs: Collection[OutputName] = OUTPUTS) -> None:
        if settings.mqtt_ca and not settings.mqtt:
            raise InputError("--mqtt-ca is for an external broker. Name it with --mqtt mqtts://HOST.")
        self.settings = settings
        self.services: list[Service] = []
        self.jobs: dict[str, Job] = {}
        """By what to call each when it fails."""
        self.web = WebServer(settings.web_host, settings.web_port, os.environ.get(TOKEN_VARIABLE))
        self._outputs = set(outputs)
        self._participants: list[str] = []
        self._terminal = Terminal()
        self._osc = OscTarget.parse(settings.osc) if settings.osc else None
        self._external = BrokerAddress.parse(settings.mqtt, settings.mqtt_ca) if settings.mqtt else None
        self._broker = EmbeddedBroker(settings.broker_port)
        self._parts: list[Part] = [self._broker] if "mqtt" in outputs and not self._external else []
        if "web" in outputs:
            self._parts.append(self.web)
        if "lsl" in outputs and LIBLSL_PROBLEM:
            log.warning("The scores do not go out over LSL. %s", LIBLSL_PROBLEM)
            self._outputs.remove("lsl")

    @property
    def broker(self) -> BrokerAddress:
        """Where MQTT clients connect. The embedded broker's port is settled once running."""
        return self._external or BrokerAddress(self._broker.host, self._broker.port)

    def add(self, service: Service, osc: str | None = None) -> Service:
        """Attach the outputs to a service, the most urgent first. `osc` replaces the shared OSC target."""
        participant, scoring = service.processor.participant, service.processor.factory.settings
        if "lsl" in self._outputs:
            from arousal_rt.sinks.lsl import LslSink

            service.attach(LslSink(participant, scoring))
        if target := OscTarget.parse(osc) if osc else self._osc:
            service.attach(OscSink(participant, target))
        service.attach(*self.shared_sinks(participant, scoring, service.command))
        self.services.append(service)
        self.jobs[participant] = service
        return service

    def shared_sinks(
        self, participant: str, scoring: Settings, command: Callable[[Request], None]
    ) -> list[Sink]:
        """A participant's outputs to the broker, the pages and the terminal."""
        self._participants.append(participant)
        sinks: list[Sink] = []
        control = command if self.settings.mqtt_control else None
        if "mqtt" in self._outputs and self._external:
            sinks.append(MqttSink(participant, self._external, control))
        elif "mqtt" in self._outputs:
            sinks.append(self._broker.add(participant, control))
        if "web" in self._outputs:
            sinks.append(self.web.add(participant, command, scoring.bands))
        if "terminal" in self._outputs:
            sinks.append(self._terminal.add(participant))
        return sinks

    def show_other_services(self) -> None:
        """List in the overview everybody else on an external broker."""
        if self._external:
            from arousal_rt.sinks.mqtt.watcher import Watcher

            self._parts.append(watcher := Watcher(self._external))
            self.web.others = watcher.statuses

    def stop(self) -> None:
        """End every job cleanly, from any thread."""
        for job in self.jobs.values():
            job.stop()

    def run(self, on_ready: Callable[[], object] | None = None) -> None:
        """Serve as the process's one job: obey Ctrl-C, and tune the interpreter for latency."""
        with stopping_on_signals(self.stop), tuned_for_latency(len(self.services)):
            self.serve(on_ready)

    def serve(self, on_ready: Callable[[], object] | None = None) -> None:
        """Block until every job has ended. `on_ready` is called once the pages are up."""
        if len(self.services) > MOST_ON_OWN_THREADS:
            poller = SharedPoller()
            for service in self.services:
                service.poller = poller
        with ExitStack() as stack:
            for service in self.services:  # for those that never start
                stack.callback(service.processor.close)
            asyncio.run(self._serve(on_ready))

    async def _serve(self, on_ready: Callable[[], object] | None) -> None:
        async with AsyncExitStack() as opened:
            for part in self._parts:
                await part.start()
                opened.push_async_callback(part.stop)
            if "terminal" in self._outputs:
                opened.enter_context(self._terminal.showing(self._addresses()))
            if on_ready:  # in a thread, as opening a browser can block
                threading.Thread(target=on_ready, daemon=True).start()
            results = await asyncio.gather(*map(self._run_job, self.jobs), return_exceptions=True)
        if failure := next((result for result in results if result), None):
            raise failure

    async def _run_job(self, name: str) -> None:
        try:
            await self.jobs[name].run()
        except Exception as error:
            if len(self.jobs) > 1:  # the others go on, so this cannot wait for the end
                log.error("%s has stopped: %s", name, error, exc_info=not isinstance(error, InputError))
            raise

    def _addresses(self) -> dict[str, str]:
        alone = len(self._participants) == 1
        participant = self._participants[0] if alone else "<id>"
        addresses = {} if LIBLSL_PROBLEM else {"LSL": f"arousal-rt-{participant}"}
        addresses["MQTT"] = f"{self.broker}, topic {topic(participant, 'scores')}"
        if self._osc:
            addresses["OSC"] = f"{self._osc}, addresses /arousal-rt/{participant}/..."
        pages = self.web.urls(participant) if alone else {"overview": self.web.url}
        return addresses | {f"{page.capitalize()} page": url for page, url in pages.items()}
