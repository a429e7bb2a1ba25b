"""A connection to an external broker that writes each message in the thread that publishes it."""

import selectors
import socket
import ssl
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion

from arousal_rt.sinks.mqtt.client import KEEPALIVE, TIMEOUT, BrokerAddress


class Publisher:
    """Uses paho without its network loop. Through aiomqtt, a score would wait for several turns of ours."""

    def __init__(self, address: BrokerAddress, identifier: str) -> None:
        self._address = address
        self._lock = threading.Lock()
        self._unconfirmed: deque[tuple[float, paho.MQTTMessageInfo]] = deque()
        self._answer: object = None
        self.client = paho.Client(CallbackAPIVersion.VERSION2, identifier, reconnect_on_failure=False)
        self.client.connect_timeout = TIMEOUT
        self.client.max_inflight_messages = 0  # no limit, or scores could overtake events
        self.client.on_connect = lambda _client, _data, _flags, code, _: setattr(self, "_answer", code)
        self.client.username_pw_set(address.username, address.password)
        if address.tls:
            self.client.tls_set_context(address.tls)

    @contextmanager
    def connected(self) -> Iterator[None]:
        """Log in. After a failure there is no goodbye, so that the broker publishes the last will."""
        self.client.connect(self._address.host, self._address.port, KEEPALIVE)
        if not isinstance(link := self.client.socket(), socket.socket):
            raise ConnectionError("it has closed the connection")
        with selectors.DefaultSelector() as self._selector, link:
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._selector.register(link, selectors.EVENT_READ)
            deadline = time.monotonic() + TIMEOUT
            while not self.client.is_connected():
                if time.monotonic() > deadline:
                    raise TimeoutError("it does not answer")
                self.poll(TIMEOUT)
            yield
            with self._lock:
                self.client.disconnect()

    def poll(self, timeout: float) -> None:
        """Wait for the broker's answers, write what did not fit before, and raise if the link is lost."""
        link = self.client.socket()
        if not (isinstance(link, ssl.SSLSocket) and link.pending()):
            self._selector.select(timeout)
        with self._lock:
            if self.client.loop_read() or self.client.loop_write() or self.client.loop_misc():
                refused = self._answer not in (None, "Success")
                raise ConnectionError(self._answer if refused else "it has closed the connection")
            while self._unconfirmed and self._unconfirmed[0][1].is_published():
                self._unconfirmed.popleft()

    def send(self, topic: str, payload: str, qos: int, retain: bool) -> bool:
        """Publish without waiting, from any thread. False if the connection is lost."""
        with self._lock:
            info = self.client.publish(topic, payload, qos, retain)
            if info.rc == paho.MQTT_ERR_SUCCESS and qos:
                self._unconfirmed.append((time.monotonic(), info))
        return info.rc == paho.MQTT_ERR_SUCCESS

    def lag(self) -> float | None:
        """Seconds that the oldest unconfirmed QoS 1 message has waited, if there is one."""
        with self._lock:
            return time.monotonic() - self._unconfirmed[0][0] if self._unconfirmed else None
