"""The MQTT output against a real Mosquitto, in health and in each way that a broker fails."""

import itertools
import socket
import ssl
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
import trustme

from arousal_rt.core.errors import InputError
from arousal_rt.sinks.mqtt import sink as mqtt
from arousal_rt.sinks.mqtt.client import PASSWORD_VARIABLE, BrokerAddress
from arousal_rt.sinks.mqtt.sink import MqttSink
from tests.sinks.peers import Mosquitto, Subscriber, program
from tests.sinks.rig import event, score, started, status
from tests.support import wait_until


@pytest.fixture(autouse=True)
def quick_reconnection(monkeypatch):
    monkeypatch.setattr(mqtt, "RECONNECT_INTERVAL", 0.05)


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as mosquitto:
        yield mosquitto


def sink_for(url, ca=None, on_command=None):
    return MqttSink("P01", BrokerAddress.parse(url, ca), on_command)


def seqs(subscriber):
    return [message["seq"] for message in subscriber.messages("score")]


def test_messages_keep_their_order_and_stopping_flushes_them(broker):
    sink = sink_for(broker.start().url)
    with Subscriber(broker.port) as early:
        with started(sink):
            for message in (status(), *map(score, range(200)), event("gap"), status("offline")):
                sink.publish(message)
        wait_until(lambda: early.state() == "offline")
    topics = [topic.removeprefix("arousal-rt/P01/") for topic, _, _ in early.received]
    assert [name for name, _ in itertools.groupby(topics)] == ["status", "scores", "events", "status"]
    assert seqs(early) == list(range(200))
    assert early.messages("score")[0]["schema"] == 1
    with Subscriber(broker.port) as late:
        ((_, kept, retained),) = wait_until(lambda: late.received)
    assert (kept["state"], kept["detail"], retained) == ("offline", "", True)  # not the last will


def test_a_broker_that_starts_late_or_restarts_gets_the_status_but_no_old_scores(broker):
    sink = sink_for(broker.url)
    with started(sink):
        sink.publish(status())
        for first in (0, 100):
            assert broker.url in wait_until(lambda: sink.problem)
            for seq in range(first, first + 10):
                sink.publish(score(seq))
            wait_until(lambda first=first: sink.dropped == 10 + first // 10)
            with Subscriber(broker.start().port) as subscriber:
                wait_until(lambda: subscriber.state() == "streaming" and sink.problem is None)
                sink.publish(score(first + 10))
                assert wait_until(lambda: seqs(subscriber)) == [first + 10]
            broker.kill()


def test_a_broker_that_stops_reading_is_sent_no_backlog(broker, monkeypatch):
    monkeypatch.setattr(mqtt, "TIMEOUT", 1.5)
    sink = sink_for(broker.start().url)
    with Subscriber(broker.port) as subscriber, started(sink):
        process = psutil.Process(broker.process.pid)
        process.suspend()
        sink.publish(status())
        time.sleep(2 * mqtt._HOLD_AFTER)  # what is written before the confirmation is late cannot be recalled
        for seq in range(5000):
            sink.publish(score(seq))
            assert len(sink._queue) <= mqtt.QUEUE_LENGTH
        assert "stopped reading" in wait_until(lambda: sink.problem)
        process.resume()
        wait_until(lambda: sink.problem is None)
        sink.publish(score(5000))
        assert wait_until(lambda: seqs(subscriber)) == [5000]
        assert sink.dropped == 5000


def test_commands_are_obeyed_unless_retained_or_unknown(broker):
    commands = []
    sink = sink_for(broker.start().url, on_command=commands.append)
    with Subscriber(broker.port) as operator:
        operator.client.publish("arousal-rt/P01/control", "stop", qos=1, retain=True).wait_for_publish(60)
        with started(sink):
            wait_until(lambda: sink._publisher)
            sink.publish(status())
            wait_until(operator.state)  # which the broker has read after the subscription
            for word in (b"start", b"dance", b"\xff", b"", b" Pause\n"):
                operator.client.publish("arousal-rt/P01/control", word)
            wait_until(lambda: len(commands) >= 2)
    assert [control.command for control in commands] == ["start", "pause"]


def test_a_refused_control_topic_is_a_problem():
    with socket.create_server(("127.0.0.1", 0)) as strict:
        sink = sink_for(f"127.0.0.1:{strict.getsockname()[1]}", on_command=print)

        def refuse():
            link, _ = strict.accept()
            link.recv(4096)
            link.sendall(b"\x20\x02\x00\x00")  # CONNACK
            link.sendall(b"\x90\x03" + link.recv(4096)[2:4] + b"\x80")  # SUBACK: failure
            return link

        with ThreadPoolExecutor() as pool:
            refusing = pool.submit(refuse)
            with started(sink), refusing.result():
                assert "arousal-rt/P01/control" in wait_until(lambda: sink.problem)


def test_the_users_own_authority_is_not_held_to_the_strict_rules_of_python_3_13(tmp_path, monkeypatch):
    def strict(create=ssl.create_default_context, **options):
        context = create(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict)
    trustme.CA().cert_pem.write_to_path(tmp_path / "ca.pem")
    own, system = (BrokerAddress.parse("mqtts://localhost", ca).tls for ca in (tmp_path / "ca.pem", None))
    assert (own.verify_mode, own.check_hostname) == (ssl.CERT_REQUIRED, True)
    assert [ssl.VERIFY_X509_STRICT in each.verify_flags for each in (own, system)] == [False, True]


@pytest.mark.parametrize(
    ("password", "trusted", "problem"),
    [("s3cret!", True, None), ("wr0ng!", True, PASSWORD_VARIABLE), ("s3cret!", False, "--mqtt-ca")],
)
def test_tls_and_password(tmp_path, monkeypatch, caplog, password, trusted, problem):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        key := tmp_path / "key.pem"
    )
    users = tmp_path / "users"
    subprocess.run([program("mosquitto_passwd"), "-b", "-c", users, "lab", "s3cret!"], check=True)
    monkeypatch.setenv(PASSWORD_VARIABLE, password)
    caplog.set_level("DEBUG")
    with Mosquitto(tmp_path, f"certfile {key}\nkeyfile {key}\npassword_file {users}") as broker:
        url = f"mqtts://lab@127.0.0.1:{broker.start().port}"
        sink = sink_for(url, tmp_path / "ca.pem" if trusted else None)
        with started(sink):
            wait_until(lambda: sink.problem or sink._publisher)
            sink.publish(status("offline"))
        if problem:
            assert problem in sink.problem
        else:
            login = ["-u", "lab", "-P", password, "--cafile", tmp_path / "ca.pem", "-p", str(broker.port)]
            command = [program("mosquitto_sub"), *login, "-h", "127.0.0.1", "-t", "#", "-C", "1"]
            assert b'"source":"cap"' in subprocess.check_output(command, timeout=60)
    assert password not in f"{sink.problem}{caplog.text}{BrokerAddress.parse(url)!r}"


@pytest.mark.parametrize(
    ("url", "meaning"),
    [
        ("mqtt://localhost", "mqtt://localhost:1883"),
        ("MQTTS://lab@localhost/", "mqtts://localhost:8883"),
        ("127.0.0.1:1884", "mqtt://127.0.0.1:1884"),
        ("mqtt://[::1]:1884", "mqtt://[::1]:1884"),
    ],
)
def test_addresses(url, meaning):
    assert str(BrokerAddress.parse(url)) == meaning


@pytest.mark.parametrize(
    "url",
    ["http://localhost", "mqtt://", "mqtt://localhost:99999", "mqtt://a..b", "mqtt://me:s3/cret@localhost"],
)
def test_a_bad_address_is_refused_without_showing_its_password(url):
    with pytest.raises(InputError, match=f"mqtt://HOST:PORT|{PASSWORD_VARIABLE}") as refusal:
        BrokerAddress.parse(url)
    assert "cret" not in str(refusal.value)
