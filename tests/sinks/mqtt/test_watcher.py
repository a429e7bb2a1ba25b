"""Following the other services on a real Mosquitto."""

from arousal_rt.sinks.mqtt import watcher as watching
from arousal_rt.sinks.mqtt.client import BrokerAddress
from tests.sinks.peers import Mosquitto, Subscriber
from tests.sinks.rig import started, status
from tests.support import wait_until


def test_it_lists_who_is_there_and_nobody_while_the_broker_is_down(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(watching, "RECONNECT_INTERVAL", 0.05)
    retained = {
        "gone": status("offline", "gone").to_json(),
        "junk": "[]",
        "alias": status("waiting", "P02").to_json(),
        "P02": status("streaming", "P02").to_json(),
    }

    def listed():
        return [(each.participant, each.state) for each in watcher.statuses()]

    def send(client, name, payload):
        client.client.publish(f"arousal-rt/{name}/status", payload, qos=1, retain=True).wait_for_publish(60)

    with Mosquitto(tmp_path) as broker:
        watcher = watching.Watcher(BrokerAddress.parse(broker.start().url))
        with Subscriber(broker.port, "nothing") as other:
            for name, payload in retained.items():
                send(other, name, payload)
            with started(watcher):
                wait_until(listed)
                send(other, "P01", status("offline").to_json())
                wait_until(lambda: listed() == [("P01", "offline"), ("P02", "streaming")])
                broker.kill()
                wait_until(lambda: not listed())
                with Subscriber(broker.start().port, "nothing") as again:
                    send(again, "P02", retained["P02"])
                    assert wait_until(listed) == [("P02", "streaming")]
    assert not caplog.records
