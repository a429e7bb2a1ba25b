"""The process around one or many services: their broker, pages, terminal and signals."""

import asyncio
import gc
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AsyncExitStack, ExitStack, contextmanager

from threadpoolctl import threadpool_limits

from arousal_rt.core.errors import InputError
from arousal_rt.service.outputs import OutputSettings
from arousal_rt.service.poller import SharedPoller
from arousal_rt.service.service import Service
from arousal_rt.sinks.lsl import LslSink, outlet_name
from arousal_rt.sinks.mqtt.broker import EmbeddedBroker
from arousal_rt.sinks.mqtt.client import BrokerAddress
from arousal_rt.sinks.mqtt.sink import MqttSink
from arousal_rt.sinks.mqtt.topics import topic
from arousal_rt.sinks.osc import OscSink, OscTarget
from arousal_rt.sinks.terminal.sink import Terminal
from arousal_rt.web.access import TOKEN_VARIABLE
from arousal_rt.web.server import WebServer

log = logging.getLogger(__name__)

MOST_ON_OWN_THREADS = 16
"""More participants share a `SharedPoller`, which adds a few milliseconds to each score."""
_SWITCH_INTERVAL = 0.0005


class Host:
    """Gives each added service the usual outputs, and runs them all until each has ended."""

    def __init__(self, settings: OutputSettings) -> None:
        if settings.mqtt_ca and not settings.mqtt:
            raise InputError("--mqtt-ca is for an external broker. Name it with --mqtt mqtts://HOST.")
        self.settings = settings
        self.services: list[Service] = []
        self.web = WebServer(settings.web_host, settings.web_port, os.environ.get(TOKEN_VARIABLE))
        self._terminal = Terminal()
        self._osc = OscTarget.parse(settings.osc) if settings.osc else None
        self._external = BrokerAddress.parse(settings.mqtt, settings.mqtt_ca) if settings.mqtt else None
        self._broker = EmbeddedBroker(settings.broker_port)

    @property
    def broker(self) -> BrokerAddress:
        """Where MQTT clients connect. The embedded broker's port is settled once running."""
        return self._external or BrokerAddress(self._broker.host, self._broker.port)

    def add(self, service: Service, osc: str | None = None) -> Service:
        """Attach the outputs to a service, the most urgent first. `osc` replaces the shared OSC target."""
        participant, scoring = service.processor.participant, service.processor.factory.settings
        control = service.command if self.settings.mqtt_control else None
        service.attach(LslSink(participant, scoring))
        if self._external:
            service.attach(MqttSink(participant, self._external, control))
        else:
            service.attach(self._broker.add(participant, control))
        if target := OscTarget.parse(osc) if osc else self._osc:
            service.attach(OscSink(participant, target))
        service.attach(self.web.add(participant, service.command, scoring.bands))
        service.attach(self._terminal.add(participant))
        self.services.append(service)
        return service

    def stop(self) -> None:
        """End every service cleanly, from any thread."""
        for service in self.services:
            service.stop()

    def run(self, on_ready: Callable[[], object] | None = None) -> None:
        """Block until every service has ended, or Ctrl-C. `on_ready` is called once the pages are up."""
        if len(self.services) > MOST_ON_OWN_THREADS:
            poller = SharedPoller()
            for service in self.services:
                service.poller = poller
        with _stopping_on_signals(self.stop), _tuned_for_latency(len(self.services)), ExitStack() as stack:
            for service in self.services:  # for those that never start
                stack.callback(service.processor.close)
            asyncio.run(self._serve(on_ready))

    async def _serve(self, on_ready: Callable[[], object] | None) -> None:
        async with AsyncExitStack() as opened:
            for part in (self.web,) if self._external else (self._broker, self.web):
                await part.start()
                opened.push_async_callback(part.stop)
            opened.enter_context(self._terminal.showing(self._addresses()))
            if on_ready:  # in a thread, as opening a browser can block
                threading.Thread(target=on_ready, daemon=True).start()
            results = await asyncio.gather(*map(self._run_one, self.services), return_exceptions=True)
        if failure := next((result for result in results if result), None):
            raise failure

    async def _run_one(self, service: Service) -> None:
        try:
            await service.run()
        except Exception as error:
            if len(self.services) > 1:  # the others go on, so this cannot wait for the end
                trace = not isinstance(error, InputError)
                log.error("%s has stopped: %s", service.processor.participant, error, exc_info=trace)
            raise

    def _addresses(self) -> dict[str, str]:
        alone = len(self.services) == 1
        participant = self.services[0].processor.participant if alone else "<id>"
        addresses = {
            "LSL": outlet_name(participant),
            "MQTT": f"{self.broker}, topic {topic(participant, 'scores')}",
        }
        if self._osc:
            addresses["OSC"] = f"{self._osc}, addresses /arousal-rt/{participant}/..."
        pages = self.web.urls(participant) if alone else {"overview": self.web.url}
        return addresses | {f"{page.capitalize()} page": url for page, url in pages.items()}


@contextmanager
def _stopping_on_signals(stop: Callable[[], None]) -> Iterator[None]:
    """The first Ctrl-C or SIGTERM stops cleanly. A second Ctrl-C interrupts."""

    def handle(_number: int, _frame: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        stop()

    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
                if number := getattr(signal, name, None):
                    restore.callback(signal.signal, number, signal.signal(number, handle))
        yield


@contextmanager
def _tuned_for_latency(participants: int) -> Iterator[None]:
    """No BLAS thread pool, no long garbage collection, and no long wait for the interpreter lock.

    Each thread that waits for that lock wakes once in every switch interval. With many participants a short
    one would fill the processor with those wakings just when the service has fallen behind.
    """
    interval = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_INTERVAL * min(participants, 40))
    gc.freeze()
    try:
        with threadpool_limits(1):
            yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(interval)
