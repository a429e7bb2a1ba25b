"""From an LSL sample to a client's score, beside bare relays and the peers: python -m benchmarks.latency

This process is the headset and the client, and one contender at a time runs in another. Every 20 ms it pushes
a hop of the standard work, and waits for the score that is stamped with that hop's time. The contenders take
turns, in rounds of about 80 s, so that a slow spell of the machine is shared.
"""

import argparse
import itertools
import json
import socket
import sys
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import numpy as np
import paho.mqtt.client as paho
import pylsl

from benchmarks import environments
from benchmarks.common import print_table
from benchmarks.peers.job import EEG_STREAM, SCORE_STREAM, SCORE_TOPIC
from benchmarks.processes import AROUSAL_RT, cpu_seconds, megabytes, running, scratch
from benchmarks.watcher import operator_page, stuck_clients
from benchmarks.work import STANDARD
from tests.sinks.peers import Mosquitto, listening
from tests.support import free_port

PERIOD = 1 / STANDARD.update_rate
WARM_UP = STANDARD.update_rate  # scores
_GIVE_UP = 120  # seconds


@dataclass(frozen=True)
class Case:
    """A contender and its client. `module` is in peers/, or None for `arousal-rt run`."""

    name: str
    client: str
    against: str | None = None
    module: str | None = None
    peer: str | None = None
    mosquitto: bool = False
    loaded: bool = False


RELAY, PLAIN, EMBEDDED = "Bare relay", "arousal-rt", "arousal-rt, embedded broker"
MQTT_RELAY, LOADED = "Bare relay, Mosquitto", "arousal-rt with recorder, dashboard and stuck clients"
CASES = (
    Case(RELAY, "LSL", module="relay"),
    Case(PLAIN, "LSL", RELAY),
    Case(LOADED, "LSL", PLAIN, loaded=True),
    Case("Timeflux", "LSL", RELAY, "with_timeflux", "timeflux"),
    Case("MNE-LSL", "LSL", RELAY, "with_mne_lsl", "mne-lsl"),
    Case(MQTT_RELAY, "MQTT", module="relay", mosquitto=True),
    Case("arousal-rt, Mosquitto", "MQTT", MQTT_RELAY, mosquitto=True),
    Case(EMBEDDED, "MQTT", MQTT_RELAY),
    Case(LOADED, "MQTT", EMBEDDED, loaded=True),
)


class LslClient:
    def __init__(self, _port):
        self._resolver = pylsl.ContinuousResolver("name", SCORE_STREAM)
        self._inlet = None

    def receive(self, timeout):
        """The time of the next score, or None. The first calls connect."""
        if self._inlet:
            return self._inlet.pull_sample(timeout)[1]
        if found := self._resolver.results():
            self._inlet, self._resolver = pylsl.StreamInlet(found[0], recover=False), None
        time.sleep(timeout)
        return None


class MqttClient:
    def __init__(self, port):
        self._port, self._stamp = port, None
        self._client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self._client.on_connect = lambda client, *_: client.subscribe(SCORE_TOPIC)
        self._client.on_message = self._take

    def _take(self, _client, _data, packet):
        self._stamp = json.loads(packet.payload)["time"]

    def receive(self, timeout):
        self._stamp = None
        if self._client.socket():
            self._client.loop(timeout)
        elif listening(self._port):
            self._client.connect("127.0.0.1", self._port)
            self._client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        else:
            time.sleep(timeout)
        return self._stamp


class Headset:
    """The standard work on LSL, as float32 like most headsets."""

    def __init__(self):
        info = pylsl.StreamInfo(EEG_STREAM, "EEG", STANDARD.n_channels, STANDARD.rate, "float32", EEG_STREAM)
        info.set_channel_labels(STANDARD.channels)
        info.set_channel_units("microvolts")
        self._outlet = pylsl.StreamOutlet(info)
        self._hops = STANDARD.signal(60).astype(np.float32).reshape(-1, STANDARD.hop, STANDARD.n_channels)

    def exchanges(self, client, process):
        """Push in real time. Yields the seconds until each hop's score, from the first that is answered."""
        start, pushed, answered = pylsl.local_clock(), [], None
        while True:
            due = start + len(pushed) * PERIOD
            if (now := pylsl.local_clock()) >= due:
                pushed.append(now)
                self._outlet.push_chunk(self._hops[len(pushed) % len(self._hops)], due)
                if (waited := len(pushed) - (answered or 0)) > WARM_UP:
                    assert process.poll() is None, "the contender has ended"
                    assert waited < _GIVE_UP / PERIOD, "no scores come"
            elif stamp := client.receive(due - now):
                now = pylsl.local_clock()
                newest = min(int((stamp - start) / PERIOD + 0.25), len(pushed) - 1)  # that the score covers
                for hop in range(newest if answered is None else answered + 1, newest + 1):
                    answered = hop
                    yield now - pushed[hop]


@contextmanager
def contender(case, folder, port, web_port):
    if case.module:
        command = [environments.python(case.peer), "-m", f"benchmarks.peers.{case.module}"]
        command += [STANDARD.job().to_json(), *[port] * case.mosquitto]
    else:
        command = [*AROUSAL_RT, "run", f"lsl:{EEG_STREAM}", "--update-rate", STANDARD.update_rate]
        command += ["--mqtt", f"127.0.0.1:{port}"] if case.mosquitto else ["--broker-port", port]
        command += ["--web-port", web_port, *["--record", folder / f"{time.time_ns()}.xdf"] * case.loaded]
    with running(*command, variables=environments.VARIABLES if case.module else None) as process:
        yield process


def measure(case, headset, folder, count):
    """Latencies in µs, the share of a core that the contender used, and its memory."""
    with ExitStack() as stack:
        port = stack.enter_context(Mosquitto(folder)).start().port if case.mosquitto else free_port()
        process = stack.enter_context(contender(case, folder, port, web_port := free_port()))
        if case.loaded:
            stack.enter_context(running(*operator_page(web_port, "default")))
            stack.enter_context(stuck_clients(port, web_port))
        latencies = headset.exchanges({"LSL": LslClient, "MQTT": MqttClient}[case.client](port), process)
        stack.callback(latencies.close)
        list(itertools.islice(latencies, WARM_UP))
        used, start = cpu_seconds(process), time.monotonic()
        list(itertools.islice(latencies, 5))  # these were held up by the line above
        values = 1e6 * np.array(list(itertools.islice(latencies, count)))
        share = (cpu_seconds(process) - used) / (time.monotonic() - start)
        return values, share, megabytes(process)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=4, help="for each case in each round")
    parser.add_argument("--rounds", type=int, default=3, help="more give a steadier 99th percentile")
    parser.add_argument("--only", type=int, nargs="+", metavar="ROW", help="rows of the table, from 1")
    args = parser.parse_args()
    turns = {case: [] for case in ([CASES[row - 1] for row in args.only] if args.only else CASES)}
    with scratch() as folder:
        headset = Headset()
        for _, case in itertools.product(range(args.rounds), turns):
            print(f"To {case.client} through {case.name}", file=sys.stderr, flush=True)
            turns[case].append(measure(case, headset, folder, round(args.seconds / PERIOD)))
    percentiles, rows = {}, []
    for case, results in turns.items():
        values, shares, memories = zip(*results, strict=True)
        own = percentiles[case.name, case.client] = np.percentile(np.concatenate(values), [50, 99])
        other = percentiles.get((case.against, case.client))
        ratios = "" if other is None else "{:.2f} / {:.2f} × {}".format(*own / other, case.against)
        name = environments.title(case.name, case.peer)
        load = f"{np.mean(shares):.0%}", round(max(memories))
        rows.append([case.client, name, *(f"{value:.0f}" for value in own), ratios, *load])
    print_table(
        ["To", "Through", "Median (µs)", "p99 (µs)", "Median / p99 against", "CPU", "Memory (MB)"], rows
    )


if __name__ == "__main__":
    main()
