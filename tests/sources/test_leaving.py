"""What a source leaves behind in a user's script, and what works without the native libraries."""

import os
import subprocess
import sys

import numpy as np
import pylsl

from tests.person import write_eeg, write_table
from tests.sources.senders import Sender, stream
from tests.support import ROOT

# No `if __name__ == "__main__"`, as in most task scripts.
SCRIPT = """
import gc, logging, multiprocessing, signal, sys, time
import psutil
from arousal_rt.core.auxiliary import AuxiliarySettings
from arousal_rt.core.settings import InputSettings
from arousal_rt.core.stream import Chunk
from arousal_rt.sources import open_source

def state():
    me, root = psutil.Process(), logging.getLogger()
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    return me.num_threads(), me.children(), handlers, root.level, root.handlers[:]

print("started")
multiprocessing.current_process().daemon = True  # as in a worker, where multiprocessing has no children
gc.disable()
before, kept = state(), []
sources = {
    "lsl:leaving": ({}, InputSettings(extras=AuxiliarySettings(("lsl:skin",)))),
    "brainflow:synthetic": ({}, InputSettings()),
    "cortex": ({"url": sys.argv[1], "ca_file": sys.argv[2]}, InputSettings()),
}
for spec, (connect, settings) in sources.items():
    events = open_source(spec, settings, connect).events()
    next(e for e in events if isinstance(e, Chunk) and (e.auxiliary or not settings.extras))
    try:
        events.throw(KeyboardInterrupt)
    except KeyboardInterrupt as error:
        kept.append(error)  # a notebook keeps the traceback, and with it every frame
    time.sleep(0.05)  # the system lists a thread for a moment after it was joined
    assert state() == before, (spec, before, state())
"""

WITHOUT = """
import sys
from arousal_rt.cli.main import main
from arousal_rt.core.auxiliary import AuxiliarySettings
from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings
from arousal_rt.core.stream import Chunk
from arousal_rt.sources import open_source

sys.modules["brainflow"] = None
run = ["--duration", "0.5", "--broker-port", "0", "--web-port", "0", "--local"]
print("statuses", *(main(["run", spec, *run]) for spec in ("sim", "eeg.csv", "lsl", "brainflow:cyton")))
print("replay", main(["replay", "eeg.csv"]))
beside = InputSettings(extras=AuxiliarySettings(("skin.csv",)))
chunk = next(e for e in open_source("sim", beside).events() if isinstance(e, Chunk))
print("beside", chunk.auxiliary[0].kind)
try:
    open_source("sim", InputSettings(), {"markers": "task"})
except InputError as error:
    print("markers", error)
"""


def run_script(folder, text, *arguments, **variables):
    (folder / "task.py").write_text(text)
    command, environment = [sys.executable, "task.py", *arguments], {"PYTHONPATH": str(ROOT), **variables}
    done = subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_a_closed_source_leaves_no_thread_process_or_handler_in_an_unguarded_script(tmp_path, cortex):
    def one_column(outlet, rows, times, first):
        outlet.push_chunk(rows[:, :1] / 1000, times.tolist())

    task = pylsl.StreamOutlet(stream("task", ["event"], 0, "Markers", form="string"))
    with Sender(stream("leaving")), Sender(stream("skin", ["eda"], kind="GSR", unit="uS"), one_column):
        assert run_script(tmp_path, SCRIPT, *cortex.connect.values()).stdout == "started\n"
    del task


def test_without_liblsl_and_brainflow_the_rest_works_and_they_say_how_to_get_them(tmp_path):
    write_eeg(tmp_path / "eeg.csv", 5)
    write_table(tmp_path / "skin.csv", ["eda"], 4, np.arange(40))
    done = run_script(tmp_path, WITHOUT, PYLSL_LIB=__file__)  # which is no library
    assert all(
        words in done.stdout for words in ("statuses 0 0 2 2", "replay 2", "beside eda", "markers LSL")
    )
    assert all(words in done.stderr for words in ("conda-forge liblsl", "pip install brainflow"))
    assert "Traceback" not in done.stderr
