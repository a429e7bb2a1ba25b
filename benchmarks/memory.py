"""Memory of one live participant over eight hours of signal played fast: python -m benchmarks.memory

The service has every usual output, the embedded broker and the recorder. An LSL client, an MQTT client and a
dashboard read along. Only the source differs from `run`: it hands over a second at a time, with no pause.
"""

import argparse
import subprocess
import sys
import time
from contextlib import ExitStack, redirect_stdout
from dataclasses import replace

import psutil

from arousal_rt.core.settings import Settings
from arousal_rt.recording.processor import RecordingProcessor
from arousal_rt.scoring import PipelineFactory
from arousal_rt.service.host import Host
from arousal_rt.service.outputs import OutputSettings
from arousal_rt.service.service import Service
from arousal_rt.timing.liblsl import local_clock
from benchmarks.common import print_table
from benchmarks.processes import running, scratch
from benchmarks.watcher import operator_page
from benchmarks.work import Work

STEPS = 8
SETTLING_TIME = 300  # seconds of signal before the first reading


class FastSource:
    """Plays a recording as fast as it is taken, and notes this process's memory on the way."""

    def __init__(self, recording, host, clients):
        self.readings = {}
        self._recording, self._host, self._clients = recording, host, clients

    def events(self):
        self._connect_clients()
        yield self._recording.info
        origin, length = local_clock(), self._recording.n_samples // self._recording.info.rate
        marks = {SETTLING_TIME, *(length * step // STEPS for step in range(1, STEPS + 1))}
        for second, chunk in enumerate(self._recording.chunks(), 1):
            yield replace(chunk, times=origin + chunk.times)
            if second in marks and second >= SETTLING_TIME:
                time.sleep(1)  # for queues to empty, as they do in real time
                self.readings[second] = psutil.Process().memory_info().rss / 1e6

    def _connect_clients(self):
        for command in (
            (sys.executable, "examples/lsl_client.py"),
            (sys.executable, "examples/mqtt_client.py", "default", "127.0.0.1", self._host.broker.port),
            operator_page(self._host.web.port, "default"),
        ):
            self._clients.enter_context(running(*command, stderr=subprocess.DEVNULL))
        time.sleep(3)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8)
    parser.add_argument("--channels", type=int, default=14)
    parser.add_argument("--rate", type=int, default=128)
    args = parser.parse_args()
    work = Work(args.channels, args.rate, 16)
    with scratch() as folder, ExitStack() as clients, redirect_stdout(None):
        host = Host(OutputSettings(broker_port=0, web_port=0))
        source = FastSource(work.recording(round(3600 * args.hours)), host, clients)
        processor = RecordingProcessor(
            PipelineFactory.load(Settings()), "default", local_clock, folder / "long.xdf"
        )
        host.add(Service(source, processor))
        host.run()
    seconds, sizes = zip(*source.readings.items(), strict=True)
    print_table(
        [f"Hours of {work}", *(f"{second / 3600:.2g}" for second in seconds), "Growth"],
        [["Memory (MB)", *(f"{size:.1f}" for size in sizes), f"{max(sizes) / sizes[0] - 1:.1%}"]],
    )


if __name__ == "__main__":
    main()
