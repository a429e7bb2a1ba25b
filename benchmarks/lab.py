"""Fifty participants in one `serve` for ten minutes: python -m benchmarks.lab

Each has 14 channels at 128 Hz over LSL, is recorded, and has an LSL client. One MQTT client takes all scores.
Latency runs from when a sample was due at its headset to when a client has its score. Headsets, broker and
clients share the machine with the service. A run keeps up if nothing is lost and the 99th percentile is
within one update.
"""

import argparse
import json
import tempfile
import threading
import time
from collections import defaultdict
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import pylsl
from pylsl.util import LostError

from arousal_rt.service.lab import allow_open_files
from benchmarks import headsets
from benchmarks.common import print_table
from benchmarks.processes import AROUSAL_RT, cpu_seconds, megabytes, running, scratch
from tests.sinks.peers import Mosquitto, Subscriber
from tests.support import free_port, wait_until

PERIOD_MS = 1000 / 16
HEADER = [
    "Workers", "Participants", "Seconds", "Samples", "Samples lost", "Scores lost", "LSL median / p99 (ms)",
    "MQTT median / p99 (ms)", "CPU (% of a core)", "Memory (MB)", "Keeps up",
]  # fmt: skip


class MqttClient(Subscriber):
    def __init__(self, port):
        super().__init__(port)
        self.scores = defaultdict(list)
        self.statuses = {}

    def take(self, packet):
        now, message = pylsl.local_clock(), json.loads(packet.payload)
        if message["type"] == "score":
            self.scores[message["participant"]].append((now, message["time"], message["seq"]))
        elif message["type"] == "status":
            self.statuses[message["participant"]] = message


def lsl_client(info, scores, done):
    inlet = pylsl.StreamInlet(info, recover=False)
    with suppress(LostError):
        while not done.is_set():
            sample, stamp = inlet.pull_sample(0.5)
            if sample:
                scores.append((pylsl.local_clock(), stamp, sample[-1]))


def start_lsl_clients(stack, count):
    resolver, done = pylsl.ContinuousResolver("type", "Neurofeedback"), threading.Event()
    wait_until(lambda: len(resolver.results()) == count)
    scores = {info.name(): [] for info in resolver.results()}
    for info in resolver.results():
        thread = threading.Thread(target=lsl_client, args=(info, scores[info.name()], done))
        thread.start()
        stack.callback(thread.join)
    stack.callback(done.set)
    return scores


def summarise(scores, begin, end):
    """Median and 99th percentile of the latency in ms, and how many scores of that time never came."""
    latencies, lost = [], 0
    for rows in scores.values():
        arrival, stamp, seq = np.array(rows).T
        during = (begin <= stamp) & (stamp < end)
        latencies.append(1000 * (arrival - stamp)[during])
        skipped = int(np.maximum(np.diff(seq[during]) - 1, 0).sum())
        lost += max(skipped, int((end - begin) * 1000 / PERIOD_MS) - len(set(seq[during])))
    return *np.percentile(np.concatenate(latencies), [50, 99]), lost


def measure(count, seconds, external, workers):
    """A row of the table."""
    names = {f"P{index:03}": f"headset-{index}" for index in range(count)}
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        port = stack.enter_context(Mosquitto(folder)).start().port if external else free_port()
        broker = {"mqtt": f"mqtt://127.0.0.1:{port}"} if external else {"broker_port": port}
        lab = headsets.lab_file(folder / "lab.toml", names, record=".", web_port=0, workers=workers, **broker)
        stack.enter_context(running(*headsets.command(names.values())))
        service = stack.enter_context(running(*AROUSAL_RT, "serve", lab))
        mqtt = stack.enter_context(MqttClient(port))
        clients = stack.enter_context(ExitStack())
        by_lsl = start_lsl_clients(clients, count)
        wait_until(lambda: len(mqtt.scores) == count and all(by_lsl.values()), timeout=120)
        time.sleep(2)

        begin, used = pylsl.local_clock(), cpu_seconds(service)
        time.sleep(seconds)
        cpu = 100 * (cpu_seconds(service) - used) / seconds
        memory, end = megabytes(service), pylsl.local_clock()
        time.sleep(2)  # for scores that are late
        clients.close()
        service.terminate()
        service.wait(120)
        audits = [headsets.audit(path) for path in folder.glob("*.xdf")]

    recorded = sum(audit["recorded"] for audit in audits)
    received = sum(status["samples"] for status in mqtt.statuses.values())
    samples_lost = sum(audit["absent"] for audit in audits) + max(received - recorded, 0)
    outputs = [summarise(scores, begin, end) for scores in (by_lsl, mqtt.scores)]
    scores_lost = sum(lost for _, _, lost in outputs)
    met = not samples_lost and not scores_lost and all(p99 < PERIOD_MS for _, p99, _ in outputs)
    latencies = [f"{median:.1f} / {p99:.1f}" for median, p99, _ in outputs]
    return [
        workers,
        count,
        seconds,
        recorded,
        samples_lost,
        scores_lost,
        *latencies,
        round(cpu),
        round(memory),
        met,
    ]


def options(description, seconds):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--participants", type=int, default=50)
    parser.add_argument("--seconds", type=int, default=seconds)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--mosquitto", action="store_true", help="in place of the embedded broker")
    return parser.parse_args()


def room_for(participants):
    """The context to measure in, with enough files and LSL ports for this process and its children."""
    allow_open_files(participants)
    return scratch(ports=8 * participants + 32)


def main():
    args = options(__doc__, seconds=600)
    with room_for(args.participants):
        print_table(HEADER, [measure(args.participants, args.seconds, args.mosquitto, args.workers)])


if __name__ == "__main__":
    main()
