"""The embedded broker, with real clients."""

import asyncio
import functools
import re
import socket
import subprocess

import pytest

from arousal_rt.core.errors import InputError
from arousal_rt.core.ports import Control
from arousal_rt.sinks.mqtt.broker import EmbeddedBroker
from arousal_rt.sinks.mqtt.client import BrokerAddress
from arousal_rt.sinks.mqtt.sink import MqttSink
from tests.sinks.peers import Subscriber, program, stuck_subscriber
from tests.sinks.rig import score, started, status
from tests.support import wait_until


@pytest.fixture
def parts():
    broker = EmbeddedBroker(0)
    return broker, broker.add("P01")


def test_each_client_gets_only_what_it_subscribed_to(parts):
    broker, sink = parts
    with started(*parts):
        sink.publish(status())
        with Subscriber(broker.port, "arousal-rt/+/status", qos=2) as watcher:
            wait_until(watcher.state)
            with Subscriber(broker.port, "arousal-rt/P01/scores", qos=1) as client:
                sink.publish(score(7))
                wait_until(lambda: client.messages("score"))
    assert [topic for topic, _, _ in client.received] == ["arousal-rt/P01/scores"]
    assert {topic for topic, _, _ in watcher.received} == {"arousal-rt/P01/status"}


def test_a_stuck_subscriber_is_disconnected_and_the_others_miss_nothing(parts):
    broker, sink = parts
    with started(*parts) as loop, Subscriber(broker.port) as healthy, stuck_subscriber(broker.port):
        wait_until(lambda: len(broker._clients) == 2)
        tasks, sent = len(asyncio.all_tasks(loop)), 0
        while len(broker._clients) == 2:
            assert sent < 1000, "20 MB are waiting for one client"
            sink.publish(score(sent, reason="x" * 20_000))
            sent += 1
            if sent % 5 == 0:
                wait_until(lambda sent=sent: len(healthy.received) == sent)
        wait_until(lambda: len(healthy.received) == sent and len(asyncio.all_tasks(loop)) < tasks)


def test_a_client_that_reads_late_gets_every_byte_in_order(parts):
    broker, sink = parts
    with started(*parts), stuck_subscriber(broker.port) as late:
        (outbox,) = broker._clients.values()
        sent = []
        while not outbox._backlog:
            sink.publish(message := score(len(sent), reason="x" * 20_000))
            sent.append(message)
        sink.publish(last := score(len(sent)))
        received = bytearray()
        late.settimeout(60)
        while not received.endswith(last.to_json().encode()):
            received += late.recv(1 << 16) or pytest.fail("disconnected")
    assert re.findall(rb"{.*?}", received) == [message.to_json().encode() for message in (*sent, last)]


def test_commands_are_obeyed_only_where_enabled():
    broker, commands = EmbeddedBroker(0), []
    with started(broker, broker.add("P01", commands.append), broker.add("P02")):
        for who, word in (("P02", "stop"), ("P01", "dance"), ("P01", '{"command": "extend", "seconds": 5}')):
            where = "-h", broker.host, "-p", str(broker.port), "-t", f"arousal-rt/{who}/control"
            subprocess.run([program("mosquitto_pub"), *where, "-m", word], check=True, timeout=60)
        assert wait_until(lambda: commands) == [Control(command="extend", seconds=5)]


def test_a_second_service_can_share_the_broker(parts):
    broker, own = parts
    with started(*parts), Subscriber(broker.port) as client:
        with started(guest := MqttSink("P02", BrokerAddress(broker.host, broker.port))):
            own.publish(status())
            guest.publish(score(participant="P02"))
            guest.publish(status("offline", "P02"))
            wait_until(lambda: client.messages("score", "P02") and client.state("P02"))
        with Subscriber(broker.port) as late:
            wait_until(lambda: len(late.received) == 2)
    assert (late.state("P01"), late.state("P02")) == ("streaming", "offline")
    assert all(retained for _, _, retained in late.received)


def test_a_client_that_speaks_no_mqtt_does_no_harm(parts, caplog):
    broker, sink = parts
    with started(*parts), socket.create_connection((broker.host, broker.port)):  # says nothing at all
        with socket.create_connection((broker.host, broker.port)) as browser:
            browser.sendall(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")
        with Subscriber(broker.port) as client:
            sink.publish(score())
            wait_until(lambda: client.received)
    assert not caplog.records


def test_a_taken_port_says_what_to_do():
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        with pytest.raises(InputError, match=f"--mqtt mqtt://127.0.0.1:{port}.*--broker-port"):
            asyncio.run(EmbeddedBroker(port).start())


def test_a_port_is_taken_even_where_the_system_would_let_it_be_shared(monkeypatch):
    """Windows and macOS bind 127.0.0.1 beside a listener on every address. Linux needs a flag to share."""
    monkeypatch.setattr(socket, "create_server", functools.partial(socket.create_server, reuse_port=True))
    with socket.create_server(("127.0.0.1", 0)) as other, pytest.raises(InputError, match="is taken"):
        asyncio.run(EmbeddedBroker(other.getsockname()[1]).start())


def test_a_client_that_takes_over_its_persistent_session_is_served(parts):
    broker, sink = parts
    connect = b"\x10\x0f\x00\x04MQTT\x04\x00\x00\x00\x00\x03lab"  # as "lab", with no clean session
    with started(*parts), socket.create_connection((broker.host, broker.port), 60) as old:
        old.sendall(connect)
        assert old.recv(4) == b"\x20\x02\x00\x00"
        with socket.create_connection((broker.host, broker.port), 60) as new:
            new.sendall(connect + b"\x82\x06\x00\x01\x00\x01#\x00")
            with new.makefile("rb") as answers:
                assert answers.read(9)[3:] == b"\x00\x90\x03\x00\x01\x00"  # accepted, and subscribed
            assert old.recv(1) == b""
            sink.publish(score(7))
            assert b'"seq":7' in new.recv(1024)
