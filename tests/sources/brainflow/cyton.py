"""A pseudo-terminal that plays an OpenBCI Cyton to BrainFlow's real library."""

import os
import select
import threading
import time
import tty

import numpy as np

from arousal_rt.sources.sim.participant import Participant

CHANNELS = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
MICROVOLTS = 4.5 / 24 / (2**23 - 1) * 1e6  # in a step of the converter
_RATES = {b"~5": 500, b"~6": 250}


class Cyton:
    """Tests switch it `on` and off, and say which samples the radio `loses`. O2 holds each one's number."""

    def __init__(self, on=True, loses=lambda number: False):
        self.on, self.loses = on, loses
        self.streaming = False
        self.greetings = 0
        """How often BrainFlow has tried to reach it."""
        self._rate = 250
        self._signal = np.rint(Participant(CHANNELS, 250).read(2000) / MICROVOLTS).astype(int)
        self._board, self._port = os.openpty()
        tty.setraw(self._port)
        os.set_blocking(self._board, False)
        self.connect = {"serial_port": os.ttyname(self._port)}
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._closed.set()
        self._thread.join()
        os.close(self._board)
        os.close(self._port)

    def _run(self):
        while not self._closed.is_set():
            if select.select([self._board], [], [], 0.02)[0]:
                self._obey(os.read(self._board, 64))
            self.streaming &= self.on
            if self.streaming:
                due = int((time.monotonic() - self._start) * self._rate)
                self._write(b"".join(self._packet(n) for n in range(self._sent, due) if not self.loses(n)))
                self._sent = due

    def _obey(self, command):
        self.greetings += command.count(b"v")
        if not self.on:
            return
        if b"s" in command:
            self.streaming = False
        if b"v" in command:
            self.streaming, self._rate = False, 250
            self._write(b"OpenBCI V3 8-16 channel\nFirmware: v3.1.2\n$$$")
        self._rate = _RATES.get(command, self._rate)
        if command == b"b":
            self._start, self._sent, self.streaming = time.monotonic(), 0, True

    def _packet(self, number):
        values = [*self._signal[number % len(self._signal), :7].tolist(), number]
        body = b"".join(value.to_bytes(3, "big", signed=True) for value in values)
        return bytes([0xA0, number % 256]) + body + bytes(6) + b"\xc0"

    def _write(self, data):
        try:
            os.write(self._board, data)
        except BlockingIOError:  # nobody reads the port
            self.streaming = False


def numbers(samples):
    """The number of each sample (n, 8) that a Cyton above has sent."""
    return np.rint(samples[:, 7] / MICROVOLTS).astype(int)
