"""Kill, freeze and restart everything around the service: python -m benchmarks.soak [--seconds S] [--seed N]

Three services read the same headsets and record them: a lab on Mosquitto, a lab with two workers, and a
session that trains named signals. At the end, each must be scoring again, account for every sample, and hold
no more than it did at the start.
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

from arousal_rt.cli.main import main as arousal_rt
from arousal_rt.core.ports import Sink
from arousal_rt.service.host import Host
from benchmarks import headsets
from benchmarks.common import print_table
from benchmarks.processes import family, megabytes, scratch
from benchmarks.watcher import operator_page
from tests.sinks.peers import Mosquitto, Subscriber
from tests.support import ROOT, free_port, wait_until

HEADSETS = ("headset-a", "headset-b")
PROTOCOL = """
version = 2
signal = { name = "balance", range = [-1, 1] }
signals.balance = { kind = "asymmetry", band = [8, 13], channels = ["F3", "F4"] }
signals.theta = { kind = "band", band = [4, 8], channels = ["F3", "F4"], reference = "average" }
signals.link = { kind = "coherence", band = [8, 13], channels = ["O1", "O2"] }
reward = { goal = "up", threshold = "adaptive" }
inhibits = [{ signal = "theta", threshold = "adaptive" }]
blocks = [{ kind = "feedback", duration = 60, repeat = 1000 }]
"""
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

    def __init__(self, folder, name, port, *options, session=False):
        self.name, self.port, self.folder = name, port, folder / name
        self.folder.mkdir()
        heard = HEADSETS[:1] if session else HEADSETS
        self.participants = {f"{name}-{index}": headset for index, headset in enumerate(heard)}
        web = free_port()
        if session:
            (protocol := self.folder / "protocol.toml").write_text(PROTOCOL)
            who = "--participant", f"{name}-0", "--record", self.folder / "session.xdf"
            command = "session", protocol, f"lsl:{heard[0]}", "--start", "now", *who
        else:
            command = "serve", headsets.lab_file(self.folder / "lab.toml", self.participants, record=".")
        self.service = Child(
            *SELF, "--counting", self.folder / "tasks", *command, "--web-port", web, *options
        )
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
        processes, readings = family(self.service.process), []
        count_files = psutil.Process.num_handles if sys.platform == "win32" else psutil.Process.num_fds
        for _ in range(12):
            tasks = int((self.folder / "tasks").read_text().split()[-1])
            threads, files = (
                sum(map(count, processes)) for count in (psutil.Process.num_threads, count_files)
            )
            readings.append((threads, tasks, files, round(megabytes(self.service.process))))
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
    mosquitto, ports = Mosquitto(folder), (free_port(), free_port())
    labs = [
        Lab(folder, "mosquitto", mosquitto.port, "--mqtt", mosquitto.url),
        Lab(folder, "workers", ports[0], "--broker-port", ports[0], "--workers", 2),
        Lab(folder, "session", ports[1], "--broker-port", ports[1], session=True),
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


def serve_counting(path, *words):
    """Run a command of arousal-rt, with a TaskCounter among its outputs."""
    usual, counters = Host.shared_sinks, [TaskCounter(Path(path))]
    Host.shared_sinks = lambda *given: usual(*given) + ([counters.pop()] if counters else [])
    sys.exit(arousal_rt(words))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=1200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--counting", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.counting:
        serve_counting(*args.counting)
    with scratch(ports=96) as folder:
        passed = soak(folder, args.seconds, args.seed)
    sys.exit(0 if passed else "The soak failed.")


if __name__ == "__main__":
    main()
