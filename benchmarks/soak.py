"""Kill, freeze and restart everything around the service: python -m benchmarks.soak [--seconds S] [--seed N]

Two services, one on Mosquitto and one on the embedded broker, read the same headsets and record them. At the
end, each must be scoring again, account for every sample, and hold no more than it did at the start.
"""

import argparse
import asyncio
import random
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import psutil

from arousal_rt.core.ports import Sink
from arousal_rt.service.serve import open_lab
from benchmarks import headsets
from benchmarks.common import print_table
from benchmarks.processes import scratch
from benchmarks.watcher import operator_page
from tests.sinks.peers import Mosquitto, Subscriber
from tests.support import ROOT, free_port, wait_until

HEADSETS = ("headset-a", "headset-b")
SELF = [sys.executable, "-m", "benchmarks.soak"]


class Child:
    """A process that can be struck and revived."""

    def __init__(self, *command):
        self.command = [str(word) for word in command]
        self.process = None
        self.frozen = False

    @property
    def down(self):
        return self.frozen or self.process is None or self.process.poll() is not None

    def revive(self, output=subprocess.DEVNULL):
        if self.frozen:
            self.process.resume()
            self.frozen = False
        if self.down:
            self.process = psutil.Popen(self.command, cwd=ROOT, stdout=subprocess.DEVNULL, stderr=output)

    def freeze(self):
        self.process.suspend()
        self.frozen = True

    def kill(self):
        if self.process and self.process.poll() is None:
            self.process.kill()
            self.process.wait()
        self.frozen = False


class TaskCounter(Sink):
    """Inside a service: appends the number of its asyncio tasks to a file."""

    def __init__(self, path):
        self._path = path

    async def start(self):
        self._count()

    def _count(self):
        with self._path.open("a") as file:
            print(len(asyncio.all_tasks()), file=file)
        asyncio.get_running_loop().call_later(0.25, self._count)


class Lab:
    """One service under test."""

    def __init__(self, folder, name, port, **broker):
        self.name, self.port, self.folder = name, port, folder / name
        self.folder.mkdir()
        self.participants = {f"{name}-{index}": headset for index, headset in enumerate(HEADSETS)}
        web = free_port()
        lab = headsets.lab_file(
            self.folder / "lab.toml", self.participants, record=".", web_port=web, **broker
        )
        self.service = Child(*SELF, "--serve", lab)
        first = next(iter(self.participants))
        self.clients = [
            Child(sys.executable, "examples/lsl_client.py", first),
            Child(sys.executable, "examples/mqtt_client.py", first, "127.0.0.1", port),
            Child(*operator_page(web, first)),
        ]

    def wait_for_scores(self):
        with Subscriber(self.port) as watcher:
            for who in self.participants:
                wait_until(lambda who=who: any(score["valid"] for score in watcher.messages("score", who)))

    def census(self):
        """The least over some seconds, as discovery opens sockets for a moment."""
        process, readings = self.service.process, []
        count_files = process.num_handles if sys.platform == "win32" else process.num_fds
        for _ in range(12):
            tasks = int((self.folder / "tasks").read_text().split()[-1])
            readings.append((process.num_threads(), tasks, count_files(), process.memory_info().rss >> 20))
            time.sleep(0.25)
        return dict(
            zip(("threads", "tasks", "descriptors", "MB"), map(min, zip(*readings, strict=True)), strict=True)
        )

    def finish(self):
        """Stop the service. Returns the samples that it says it received, beside the audit of its files."""
        with Subscriber(self.port) as watcher:
            self.service.process.terminate()
            wait_until(lambda: all(watcher.state(who) == "offline" for who in self.participants))
        status = self.service.process.wait(60)
        last = [watcher.messages("status", who)[-1] for who in self.participants]
        audits = [headsets.audit(path) for path in self.folder.glob("*.xdf")]
        counts = {key: sum(audit[key] for audit in audits) for key in audits[0]}
        told = {
            "received": sum(s["samples"] for s in last),
            "told lost": sum(s["lost_samples"] for s in last),
        }
        return told | counts | {"exit status": status}


def strike(victims, seconds, seed):
    """Returns how many blows were dealt. Most victims are up at any moment."""
    chance, end, blows = random.Random(seed), time.monotonic() + seconds, 0
    while time.monotonic() < end:
        time.sleep(chance.uniform(0.5, 3))
        for victim in victims:
            if victim.down and chance.random() < 0.3:
                victim.revive()
        if not (victim := chance.choice(victims)).down:
            chance.choice((victim.kill, victim.kill, victim.freeze))()
            blows += 1
    return blows


def settle(labs, others):
    """Revive all, and take a census with no client connected. LSL sees that one has gone as it sends."""
    for child in others:
        child.revive()
    for lab in labs:
        for client in lab.clients:
            client.kill()
    for lab in labs:
        lab.wait_for_scores()
    time.sleep(5)
    return [lab.census() for lab in labs]


def soak(folder, seconds, seed):
    """Print the results, and return whether all is well."""
    mosquitto, port = Mosquitto(folder), free_port()
    labs = [
        Lab(folder, "mosquitto", mosquitto.port, mqtt=mosquitto.url),
        Lab(folder, "embedded", port, broker_port=port),
    ]
    others = [Child(*mosquitto.command), *(Child(*headsets.command([name])) for name in HEADSETS)]
    victims = others + [client for lab in labs for client in lab.clients]
    with ExitStack() as stack:
        for child in victims + [lab.service for lab in labs]:
            stack.callback(child.kill)
        for lab in labs:
            lab.service.revive(output=None)
        before = settle(labs, others)
        blows = strike(victims, seconds, seed)
        after = settle(labs, others)
        ends = [lab.finish() for lab in labs]

    pairs = list(zip(before, after, strict=True))
    rows = [[f"{key}, start / end", *(f"{a[key]} / {b[key]}" for a, b in pairs)] for key in before[0]]
    rows += [[key, *(end[key] for end in ends)] for key in ends[0]]
    print_table([f"{blows} kills and freezes in {seconds} s", *(lab.name for lab in labs)], rows)
    leaked = any(b[key] > a[key] for a, b in pairs for key in ("threads", "tasks", "descriptors"))
    wrong = ("out of order", "absent in silence", "exit status")
    return not leaked and all(e["received"] == e["recorded"] and not any(map(e.get, wrong)) for e in ends)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=1200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--serve", type=Path, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.serve:
        host = open_lab(args.serve, {})
        host.services[0].attach(TaskCounter(args.serve.with_name("tasks")))
        host.run()
    else:
        with scratch() as folder:
            passed = soak(folder, args.seconds, args.seed)
        sys.exit(0 if passed else "The soak failed.")


if __name__ == "__main__":
    main()
